"""Handing queued runs to the broker, again if need be."""

from collections import Counter
from contextlib import suppress

import dramatiq
from redis import RedisError

from analysis.jobs.broker import RUNS, broker
from analysis.models import Run
from sizing_web.accounts.models import Team


def send(run_id: int) -> None:
    # The run stays queued, and a worker's keeper sends it when the broker is back.
    with suppress(RedisError):
        broker().enqueue(dramatiq.Message(RUNS, "perform_run", (run_id,), {}, {}))


def startable() -> list[int]:
    """The queued runs that their teams' limits allow, the oldest first."""
    active = Run.objects.filter(state__in=[Run.State.QUEUED, Run.State.RUNNING]).order_by("pk")
    rows = list(active.values_list("pk", "state", "project__team"))
    taken = Counter(team for _, state, team in rows if state == Run.State.RUNNING)
    teams = Team.objects.in_bulk({team for _, state, team in rows if state == Run.State.QUEUED})
    chosen = []
    for run_id, state, team in rows:
        if state == Run.State.QUEUED and team in teams and taken[team] < teams[team].run_limit:
            taken[team] += 1
            chosen.append(run_id)
    return chosen


def send_startable() -> None:
    """While the queue is empty, none of them has a message. One too many does no harm."""
    if not broker().waiting(RUNS):
        for run_id in startable():
            send(run_id)
