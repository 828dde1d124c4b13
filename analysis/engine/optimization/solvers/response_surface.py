"""One experiment, one quadratic model, and its optimum confirmed by simulation."""

import numpy as np

from analysis.engine.optimization.regions import Region
from analysis.engine.optimization.registry import Settings
from analysis.engine.optimization.slopes import polish_on_grid
from analysis.engine.optimization.solvers.gridmom.points import Store
from analysis.engine.optimization.task import Task


def solve(task: Task, generator: np.random.Generator, settings: Settings) -> None:
    region = Region(Store(task), task.start, settings.step or 1.0)
    region.explore(generator, settings.population)
    task.iterate()
    region.confirm_optimum()
    task.iterate()
    polish_on_grid(task)
