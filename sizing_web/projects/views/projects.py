from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path
from django.views.decorators.http import require_POST, require_safe

from analysis.examples import EXAMPLES
from analysis.methods.registry import METHODS
from analysis.methods.reporting import tables
from analysis.methods.reporting.wording import limit_text
from sizing_web.accounts.access import current_user, fetch, role_in, visible
from sizing_web.accounts.models import Role, Team
from sizing_web.projects.models import Project
from sizing_web.projects.revisions import create_project


@require_safe
def projects(request: HttpRequest) -> HttpResponse:
    teams = visible(Team.objects.all(), request.user)
    context = {
        "projects": visible(Project.objects.select_related("team"), request.user),
        "team": next((team for team in teams if role_in(team) >= Role.EDITOR), None),
        "examples": EXAMPLES.values(),
    }
    return render(request, "projects/list.html", context)


@require_POST
def from_example(request: HttpRequest, team_id: int, name: str) -> HttpResponse:
    team = fetch(request, Team.objects.all(), team_id, Role.EDITOR)
    if name not in EXAMPLES:
        raise Http404
    example = EXAMPLES[name]
    summary = f"Created from the example {name}"
    return redirect(
        create_project(team, current_user(request), example.document, example.netlists, summary)
    )


@require_safe
def project(request: HttpRequest, project_id: int) -> HttpResponse:
    project = fetch(request, Project.objects.select_related("head", "team"), project_id)
    problem = project.current.problem()
    context = {
        "project": project,
        "problem": problem,
        "may_edit": role_in(project) >= Role.EDITOR,
        "methods": METHODS.values(),
        "specifications": [(limit, limit_text(limit)) for limit in problem.specifications],
        "sizes": tables.sizes(problem, problem.start),
        "runs": project.runs.brief()[:10],
    }
    return render(request, "projects/project.html", context)


urlpatterns = [
    path("", projects, name="projects"),
    path("teams/<int:team_id>/examples/<slug:name>/", from_example, name="from-example"),
    path("projects/<int:project_id>/", project, name="project"),
]
