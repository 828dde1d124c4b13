from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path
from django.views.decorators.http import require_POST, require_safe
from django_htmx.http import HttpResponseStopPolling

from analysis import launching
from analysis.engine.monitor import Step
from analysis.methods.decks import deck_files, nominal_point
from analysis.methods.registry import METHODS
from analysis.methods.reporting import figures, tables
from analysis.models import Run
from analysis.problem.errors import InputError
from sizing_web.accounts.access import current_user, fetch, role_in
from sizing_web.accounts.models import Role
from sizing_web.downloads import download, zipped
from sizing_web.projects.models import Project


@require_POST
def launch(request: HttpRequest, project_id: int, method: str) -> HttpResponse:
    project = fetch(request, Project.objects.select_related("head"), project_id, Role.EDITOR)
    if method not in METHODS:
        raise Http404
    try:
        return redirect(launching.launch(project, current_user(request), METHODS[method], {}))
    except InputError as error:
        messages.error(request, str(error))
        return redirect(project)


@require_safe
def run(request: HttpRequest, run_id: int) -> HttpResponse:
    run = fetch(request, Run.objects.select_related("project", "revision", "author"), run_id)
    context = {"run": run, "project": run.project, "may_edit": role_in(run) >= Role.EDITOR}
    if not run.report:
        context |= _progress(run)
    if not run.report and not run.is_active and run.design:
        problem = run.revision.problem()
        context["sizes"] = tables.sizes(problem, run.design, problem.start)
    return render(request, "runs/run.html", context)


@require_safe
def progress(request: HttpRequest, run_id: int) -> HttpResponse:
    run = fetch(request, Run.objects.defer("result", "report"), run_id)
    if not run.is_active:
        return HttpResponseStopPolling(headers={"HX-Refresh": "true"})
    return render(request, "runs/progress.html", {"run": run} | _progress(run))


@require_POST
def cancel(request: HttpRequest, run_id: int) -> HttpResponse:
    run = fetch(request, Run.objects.brief(), run_id, Role.EDITOR)
    launching.cancel(run)
    return redirect(run)


@require_safe
def decks(request: HttpRequest, run_id: int) -> HttpResponse:
    run = fetch(request, Run.objects.select_related("project", "revision"), run_id)
    if run.design is None:
        raise Http404
    circuit, simulator = run.revision.circuit(), (run.result or {}).get("simulator", "")
    files = deck_files(circuit, nominal_point(circuit.problem, run.design), simulator)
    return download(zipped(files), f"{run.project.name} run {run.pk}", "zip", "application/zip")


def _progress(run: Run) -> dict[str, Any]:
    steps = [Step(**step) for step in run.steps]
    plotted = [step for step in steps if step.values]
    latest = [step for step in plotted if step.quantity == plotted[-1].quantity]
    return {
        "stage": steps[-1].stage if steps else "Starting",
        "expected": max(run.estimate, round(1.05 * run.evaluations)),
        "figure": figures.convergence(latest).as_json() if latest else None,
    }


urlpatterns = [
    path("projects/<int:project_id>/launch/<slug:method>/", launch, name="launch"),
    path("runs/<int:run_id>/", run, name="run"),
    path("runs/<int:run_id>/progress/", progress, name="run-progress"),
    path("runs/<int:run_id>/cancel/", cancel, name="run-cancel"),
    path("runs/<int:run_id>/decks.zip", decks, name="run-decks"),
]
