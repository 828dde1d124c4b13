"""Carrying out one stored run in a worker, and telling an expected failure from a bug."""

import logging
import time
from dataclasses import asdict
from typing import Any, Literal

from django.db.models import F
from django.utils import timezone

from analysis.engine.monitor import Cancelled, Monitor, Step, Stopped
from analysis.methods.execution import execute
from analysis.methods.stored import ReusingOptions, simulator_of
from analysis.models import Run
from analysis.problem.errors import InputError
from analysis.reuse import stored_rows
from analysis.spice.backend import LocalBackend
from analysis.spice.library import SimulatorMissing
from analysis.workers import shutting_down

logger = logging.getLogger(__name__)

_SAVE_SECONDS = 0.3
_BUG = "Sizewell itself failed. The server's log has the details."


class _Interrupted(Exception):
    """The worker is shutting down."""


class _Progress(Monitor):
    """Writes progress to the run's row, and learns there of a cancellation."""

    def __init__(self, run_id: int) -> None:
        self.fields: dict[str, Any] = {"evaluations": 0, "steps": []}
        self._row = Run.objects.filter(pk=run_id, cancel_requested=False)
        self._saved = -_SAVE_SECONDS

    def count(self, evaluations: int) -> None:
        self.fields["evaluations"] = evaluations
        if shutting_down.is_set():
            raise _Interrupted
        if time.monotonic() - self._saved >= _SAVE_SECONDS:
            self._saved = time.monotonic()
            if not self._row.update(**self.fields):
                raise Cancelled

    def step(self, step: Step) -> None:
        self.fields["steps"].append(asdict(step))


def carry_out(run_id: int) -> Literal["ended", "interrupted", "taken"]:
    """Only one caller can claim a queued run, so a message that comes twice does no harm."""
    row = Run.objects.filter(pk=run_id)
    claim = {"state": Run.State.RUNNING, "started": timezone.now(), "attempts": F("attempts") + 1}
    if not row.filter(state=Run.State.QUEUED).update(**claim):
        return "taken"
    progress = _Progress(run_id)
    try:
        ending = _run(row.select_related("revision").get(), progress)
    except _Interrupted:
        row.update(state=Run.State.QUEUED)
        return "interrupted"
    except Cancelled:
        ending = {"state": Run.State.CANCELLED}
    except (InputError, Stopped, SimulatorMissing) as failure:
        ending = {"state": Run.State.FAILED, "error": str(failure)}
    except Exception:
        # A project that is deleted takes its runs and files along, which is no bug.
        if not row.exists():
            return "ended"
        logger.exception("run %d failed", run_id)
        ending = {"state": Run.State.FAILED, "error": _BUG}
    row.update(**(progress.fields | ending), ended=timezone.now())
    logger.info(
        "run %d %s after %d evaluations", run_id, ending["state"], progress.fields["evaluations"]
    )
    return "ended"


def _run(run: Run, progress: _Progress) -> dict[str, Any]:
    circuit, method = run.revision.circuit(), run.definition
    with LocalBackend(circuit) as backend:
        options = method.parse_options(run.options)
        if isinstance(options, ReusingOptions) and options.reuse:
            options = options.with_stored(stored_rows(run, circuit, simulator_of(circuit, backend)))
        outcome = execute(circuit, method, options, backend, progress)
    return {
        "state": Run.State.FINISHED,
        "evaluations": outcome.result.evaluations,
        "result": outcome.result.as_json(),
        "report": outcome.report.as_json(),
        "verdict_state": outcome.report.verdict.state,
        "verdict": outcome.report.verdict.text,
    }
