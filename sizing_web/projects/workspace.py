"""What every page of a project starts with."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest

from analysis.problem.errors import Fault, InputError
from sizing_web.accounts.access import fetch, role_in
from sizing_web.accounts.models import Role
from sizing_web.projects.models import Project, Revision


def readable_project(request: HttpRequest, project_id: int, role: Role = Role.VIEWER) -> Project:
    return fetch(request, Project.objects.select_related("head", "team"), project_id, role)


def editable_project(request: HttpRequest, project_id: int) -> Project:
    project = readable_project(request, project_id, Role.EDITOR)
    if project.archived:
        raise PermissionDenied("The project is archived. Bring it back in its settings first.")
    return project


def workspace(project: Project, tab: str) -> dict[str, Any]:
    """The context that `projects/base.html` needs, for a project that was fetched for a user."""
    role = role_in(project)
    may_edit = role >= Role.EDITOR and not project.archived
    return {"project": project, "tab": tab, "role": role, "may_edit": may_edit}


def faults_of(revision: Revision) -> tuple[Fault, ...]:
    """What keeps a revision from running: in its tables, or else in its netlists."""
    try:
        revision.circuit()
    except InputError as error:
        return error.faults
    return ()
