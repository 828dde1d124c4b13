"""Who may read and change a library, and what its readers may know of its use."""

from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.shortcuts import get_object_or_404

from sizing_web.accounts.access import current_user, fetch, visible
from sizing_web.accounts.models import Membership, Role, Team, User
from sizing_web.projects.libraries.folders import briefly, fingerprints
from sizing_web.projects.models import Library, LibraryVersion, Project


def readable_libraries(user: User) -> QuerySet[Library]:
    """The site's are for members of any team: an account that has left them all is outside."""
    teams = Membership.objects.filter(user=user).values("team")
    readable = Q(team__in=teams)
    if user.is_superuser or teams.exists():
        readable |= Q(team=None)
    return briefly(Library.objects.filter(readable))


def role_for(user: User, library: Library) -> Role:
    """The administrator owns the site's libraries."""
    if library.team_id is None:
        return Role.OWNER if user.is_superuser else Role.VIEWER
    return Role(Membership.objects.get(user=user, team=library.team_id).role)


def fetch_library(request: HttpRequest, library_id: int, role: Role = Role.VIEWER) -> Library:
    user = current_user(request)
    library = get_object_or_404(readable_libraries(user), pk=library_id)
    if library.team_id is not None:
        fetch(request, Team.objects.all(), library.team_id, role)
    elif role > Role.VIEWER:
        require_administrator(request)
    return library


def require_administrator(request: HttpRequest) -> None:
    if not current_user(request).is_superuser:
        raise PermissionDenied("Only the administrator changes the site's libraries.")


def version_of(library: Library, number: str | None) -> LibraryVersion:
    """The version of that number, or else the newest."""
    wanted = number or str(library.current.number)
    is_number = wanted.isascii() and wanted.isdigit() and len(wanted) < 10
    return get_object_or_404(library.versions, number=int(wanted) if is_number else 0)


def projects_using(library: Library, user: User) -> list[tuple[Project, int]]:
    """The user's projects that hold the library now, each with the number of its version."""
    numbers = dict(library.versions.order_by("number").values_list("fingerprint", "number"))
    holders = Project.blobs.through.objects.filter(blob__libraries=library).values("project")
    projects = visible(Project.objects.filter(pk__in=holders), user)
    if library.team_id is not None:
        projects = projects.filter(team=library.team_id)
    return [
        (project, number)
        for project in projects.select_related("head", "team").defer("head__document")
        if (number := numbers.get(fingerprints(project.current.files).get(library.name, "")))
    ]
