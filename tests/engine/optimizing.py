"""Running one solver on a problem of formulas."""

from dataclasses import dataclass

from analysis.engine.optimization.goals import Objective, goal_of
from analysis.engine.optimization.registry import Settings, run_solver
from analysis.engine.optimization.task import Stops, Task
from analysis.engine.space import Space
from tests.helpers import evaluator_of


@dataclass
class Solved:
    design: dict
    value: float
    feasible: bool
    evaluations: int
    task: Task


def solved(solver, document, files=None, *, budget=3000, seed=0, **settings):
    """`value` is that of the first goal."""
    with evaluator_of(document, files) as evaluator:
        problem, space = evaluator.problem, Space(evaluator.problem)
        names = [name for name, entry in problem.performances.items() if entry.goal]
        (start,) = evaluator.evaluate(space.points(problem.start), names)
        goals = Objective([goal_of(problem, *pair) for pair in zip(names, start, strict=True)])
        limits = problem.specifications + problem.constraint_limits
        unit = space.design.normalise(problem.start)
        task = Task(evaluator, space, goals, limits, unit, Stops(evaluations=budget - 1))
        run_solver(solver, task, seed, Settings(**settings))
    best = task.best
    design = space.design.values(best.units[0])
    return Solved(design, best.values[0, 0], best.violations[0] == 0, evaluator.evaluations, task)


def hock_schittkowski(number, noise=0.0):
    """Problem 35, 43 or 71, and its published optimum. `noise` is relative, on every response."""
    cost, limits, starts, bounds, optimum = _PUBLISHED[number]
    names = [f"x{index}" for index in range(1, len(starts) + 1)]

    def rough(formula, salt):
        phase = " + ".join(f"{7919 * (salt + 3) * (i + 1.37)} * {x}" for i, x in enumerate(names))
        return f"({formula}) * (1 + {noise} * sin(1e4 * sin({phase})))" if noise else formula

    return {
        "design": {
            name: {"start": start, "min": bounds[0], "max": bounds[1]}
            for name, start in zip(names, starts, strict=True)
        },
        "performances": {"f": {"formula": rough(cost, 0), "goal": "minimize"}},
        "constraints": {
            f"c{index}": {"formula": rough(formula, index), **limit}
            for index, (formula, limit) in enumerate(limits, 1)
        },
    }, optimum


_SQUARES = "x1^2 + x2^2 + x3^2 + x4^2"
_PUBLISHED = {
    35: (
        "9 - 8*x1 - 6*x2 - 4*x3 + 2*x1^2 + 2*x2^2 + x3^2 + 2*x1*x2 + 2*x1*x3",
        [("x1 + x2 + 2*x3", {"max": 3})],
        (0.5, 0.5, 0.5),
        (0, 3),
        1 / 9,
    ),
    43: (
        "x1^2 + x2^2 + 2*x3^2 + x4^2 - 5*x1 - 5*x2 - 21*x3 + 7*x4",
        [
            (f"{_SQUARES} + x1 - x2 + x3 - x4", {"max": 8}),
            ("x1^2 + 2*x2^2 + x3^2 + 2*x4^2 - x1 - x4", {"max": 10}),
            ("2*x1^2 + x2^2 + x3^2 + 2*x1 - x2 - x4", {"max": 5}),
        ],
        (0, 0, 0, 0),
        (-5, 5),
        -44,
    ),
    71: (
        "x1*x4*(x1 + x2 + x3) + x3",
        [("x1*x2*x3*x4", {"min": 25}), (_SQUARES, {"min": 40, "max": 40})],
        (1, 5, 5, 1),
        (1, 5),
        17.0140173,
    ),
}
