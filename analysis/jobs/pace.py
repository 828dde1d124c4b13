"""How long a run's simulations take."""

import math

from analysis.spice.points import Job

# The newest measurement's weight. It is high because the first ones include loading the deck.
_WEIGHT = 0.3


class Pace:
    def __init__(self) -> None:
        self._seconds: dict[object, float] = {}

    def seconds(self, job: Job) -> float:
        """Infinite until the same analyses have been timed."""
        return self._seconds.get(job.plan.analyses, math.inf if job.plan.analyses else 0.0)

    def learn(self, job: Job, seconds: float) -> None:
        before = self._seconds.get(job.plan.analyses, seconds)
        self._seconds[job.plan.analyses] = before + _WEIGHT * (seconds - before)
