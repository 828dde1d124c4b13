"""What the solvers that only compare designs share."""

import numpy as np

from analysis.engine.optimization.task import Outcomes, Task

# Violation, then cost.
Rank = tuple[float, float]


def ranks(outcomes: Outcomes) -> list[Rank]:
    return [outcomes.rank(row) for row in range(len(outcomes))]


class Progress:
    """Counts rounds without a gain. A known point is free, so no budget would end such rounds."""

    def __init__(self, patience: int, tolerance: float = 1e-7) -> None:
        self._patience, self._tolerance = patience, tolerance
        self._mark: Rank = (np.inf, np.inf)
        self._idle = 0

    @property
    def stalled(self) -> bool:
        return self._idle >= self._patience

    def count(self, rank: Rank) -> None:
        (violation, cost), mark = rank, self._mark
        nearer = violation < mark[0] * (1 - self._tolerance)
        if nearer or (violation <= mark[0] and cost < mark[1] - self._tolerance):
            self._mark, self._idle = rank, 0
        else:
            self._idle += 1


class Slack:
    """A violation that counts as none, and shrinks (Takahama's ε level).

    No random design meets an equality, so without it the cost would never have a say.
    """

    def __init__(self, task: Task) -> None:
        self._level = np.inf if task.equalities.any() else 0.0

    def follow(self, outcomes: Outcomes) -> None:
        known = outcomes.violations[np.isfinite(outcomes.violations)]
        if np.isinf(self._level) and len(known):
            self._level = float(np.median(known))
        elif np.mean(outcomes.violations <= self._level) > 0.7:
            self._level *= 0.85

    def eased(self, rank: Rank) -> Rank:
        return max(rank[0], self._level), rank[1]
