"""Which solver suits a task, judged from a few designs on a line through its start."""

import numpy as np

from analysis.engine.optimization.slopes import SIMULATED_STEP
from analysis.engine.optimization.task import Task
from analysis.engine.sizing.grid import is_coarse

_POINTS = 7
# A response is rough if its third differences reach this share of its first.
_ROUGH = 0.05


def choose_solver(task: Task) -> tuple[str, str]:
    """A solver's name, and why."""
    if np.isinf(task.best.costs[0]):
        return "gaussian-adaptation", "a value is missing at the start, so the search must be wide"
    coarse = is_coarse(task.space.design, task.start)
    if task.size and coarse.all():
        return "genetic", "every parameter takes only a few separate values"
    if coarse.any():
        return "gridmom", "some parameters take only a few separate values"
    if task.size and task.remaining > 4 * _POINTS:
        direction = np.where(task.start < 0.5, 1, -1) * np.linspace(0.7, 1.3, task.size)
        line = task.measure(task.start + SIMULATED_STEP * np.outer(np.arange(_POINTS), direction))
        if np.isinf(line.costs).any():
            return "gridmom", "values go missing next to the start"
        responses = np.hstack([line.values, line.margins])
        first, third = (np.abs(np.diff(responses, n, axis=0)).max(axis=0) for n in (1, 3))
        if not first.any():
            return (
                "gaussian-adaptation",
                "the responses are flat near the start, so they have no slopes",
            )
        if np.any(third > _ROUGH * first + 1e-9 * np.abs(responses).max(axis=0)):
            return "gridmom", "the responses are rough, which would mislead slopes"
    if task.objective.scalarization == "least-squares" and not task.limits:
        return "least-squares", "the cost is a sum of smooth squares, with no limits"
    return "sqp", "the responses look smooth near the start"
