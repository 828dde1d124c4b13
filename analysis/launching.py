"""Starting and cancelling runs."""

from collections.abc import Mapping
from typing import Any

from django.db import transaction
from django.utils import timezone
from redis import RedisError

from analysis.estimates import expected_evaluations
from analysis.methods.base import Method
from analysis.models import Run
from analysis.tasks import perform_run
from sizing_web.accounts.models import User
from sizing_web.projects.models import Project
from sizing_web.projects.revisions import Conflict


def launch(
    project: Project,
    author: User,
    method: Method[Any, Any],
    options: Mapping[str, Any],
    note: str = "",
) -> Run:
    """Queue a run on the project as it is now. Bad input is refused here, with an InputError."""
    require_unarchived(project)
    parsed = method.parse_options(options)
    circuit = project.current.circuit()
    problem = circuit.problem
    method.check(problem)
    method.check_choices(problem, parsed)
    method.check_sections([bench.netlist.calls for bench in circuit.benches.values()], parsed)
    run = Run.objects.create(
        project=project,
        revision=project.current,
        author=author,
        method=method.name,
        options=parsed.model_dump(mode="json"),
        note=note,
        estimate=expected_evaluations(method, problem, parsed),
    )
    transaction.on_commit(lambda: _send(run))
    return run


def require_unarchived(project: Project) -> None:
    if project.archived:
        raise Conflict("The project is archived. Bring it back in its settings first.")


def cancel(run: Run) -> None:
    runs = Run.objects.filter(pk=run.pk)
    runs.filter(state=Run.State.QUEUED).update(state=Run.State.CANCELLED, ended=timezone.now())
    runs.filter(state=Run.State.RUNNING).update(cancel_requested=True)


def requeue_unfinished() -> None:
    """At start-up no worker is alive, so whatever counts as running was interrupted."""
    Run.objects.filter(state=Run.State.RUNNING).update(state=Run.State.QUEUED)
    for run in Run.objects.brief().filter(state=Run.State.QUEUED).order_by("pk"):
        _send(run)


def _send(run: Run) -> None:
    try:
        perform_run.send(run.pk)
    except RedisError:
        error = "The job queue cannot be reached. Start the portal with `sizewell serve`."
        Run.objects.filter(pk=run.pk).update(
            state=Run.State.FAILED, error=error, ended=timezone.now()
        )
