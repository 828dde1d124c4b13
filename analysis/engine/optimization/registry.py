"""The solvers, by name."""

from dataclasses import dataclass
from importlib import import_module
from typing import Literal, get_args

import numpy as np

from analysis.engine.optimization.task import Done, Task

SolverName = Literal[
    "sqp",
    "quasi-newton",
    "least-squares",
    "nelder-mead",
    "coordinate-search",
    "gridmom",
    "gaussian-adaptation",
    "genetic",
    "response-surface",
    "iterative-response-surface",
]
SOLVERS: tuple[SolverName, ...] = get_args(SolverName)


@dataclass(frozen=True)
class Settings:
    """Each solver reads those that concern it. None leaves the choice to the solver."""

    # The first step, or the first spread, as a share of the bounds.
    step: float | None = None
    population: int | None = None
    # Of the genetic solver: the designs that survive unchanged, and the share that is mutated.
    elite: int | None = None
    mutation_share: float | None = None


def run_solver(name: str, task: Task, seed: int, settings: Settings = Settings()) -> str:
    """Leaves the result in `task.best`, and says why the search ended."""
    module = import_module(f"{__package__}.solvers.{name.replace('-', '_')}")
    try:
        task.announce()
        if not task.size:
            return "no design parameter can vary"
        module.solve(task, np.random.default_rng(seed), settings)
    except Done as done:
        return str(done)
    finally:
        task.announce()
    return "the search converged"
