"""What goes with a project, whether it is deleted alone or with its team."""

from typing import Any

from analysis import launching
from analysis.models import Run
from sizing_web.projects.blobs import remove_unheld
from sizing_web.projects.models import Project


def wind_up(instance: Project, **_: Any) -> None:
    """Runs inside the deleting transaction, before any row goes."""
    # Waits for an edit in progress, whose files would otherwise be missed.
    Project.objects.select_for_update().filter(pk=instance.pk).first()
    for run in instance.runs.brief().filter(state__in=[Run.State.QUEUED, Run.State.RUNNING]):
        launching.cancel(run)
    digests = list(instance.blobs.values_list("pk", flat=True))
    instance.blobs.clear()
    remove_unheld(digests)
