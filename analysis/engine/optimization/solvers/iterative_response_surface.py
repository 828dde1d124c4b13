"""Response surfaces in a region of interest that follows the optimum, and shrinks around it."""

import numpy as np

from analysis.engine.optimization.regions import Region, merits
from analysis.engine.optimization.registry import Settings
from analysis.engine.optimization.slopes import polish_on_grid, repair
from analysis.engine.optimization.solvers.gridmom.points import Store
from analysis.engine.optimization.task import Task

_FIRST_RADIUS, _SMALLEST_RADIUS = 0.25, 1e-3
_MOST_REGIONS = 300


def solve(task: Task, generator: np.random.Generator, settings: Settings) -> None:
    store, centre, radius = Store(task), task.start, settings.step or _FIRST_RADIUS
    for _ in range(_MOST_REGIONS):
        region = Region(store, centre, radius)
        region.explore(generator, settings.population)
        region.confirm_optimum()
        task.iterate()
        if not len(store.known):
            if radius >= 1:
                return
            radius *= 2
            continue
        before, centre = centre, store.known.units[np.argmin(merits(store.known))]
        # A best design near the edge means that the optimum lies further on.
        reach = np.abs(centre - before).max() / radius
        radius = min(radius * (1.5 if reach > 0.95 else 1 if reach > 0.5 else 0.5), 1.0)
        if radius < _SMALLEST_RADIUS:
            break
    repair(task, centre)
    polish_on_grid(task)
