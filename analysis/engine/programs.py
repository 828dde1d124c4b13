"""Small convex programs with linear constraints. They cost no simulation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize

from analysis.problem.wave import Array

Objective = Callable[[Array], tuple[float, Array]]
_FEASIBILITY = 1e-7


@dataclass(frozen=True)
class Polytope:
    """{x : offsets + rows @ x >= 0, low <= x <= high}"""

    rows: Array
    offsets: Array
    low: Array
    high: Array

    def violation(self, x: Array) -> float:
        return float(np.maximum(0, -self.offsets - self.rows @ x).sum())

    def contains(self, x: Array) -> bool:
        return self.violation(x) < _FEASIBILITY


def minimise(objective: Objective, region: Polytope, start: Array) -> tuple[Array, Array]:
    """The minimum, and the multiplier of each row."""
    rows = {"type": "ineq", "fun": lambda x: region.offsets + region.rows @ x}
    result = minimize(
        objective,
        np.clip(start, region.low, region.high),
        jac=True,
        method="SLSQP",
        bounds=Bounds(region.low, region.high),
        constraints=[rows | {"jac": lambda _: region.rows}] if len(region.rows) else [],
        options={"ftol": 1e-12, "maxiter": 300},
    )
    multipliers = result.get("multipliers", np.zeros(len(region.rows)))
    return np.clip(result.x, region.low, region.high), multipliers[: len(region.rows)]


def nearest_to_origin(region: Polytope) -> Array | None:
    """The shortest x in the region, or None if it is empty."""
    x, _ = minimise(lambda x: (float(x @ x) / 2, x), region, np.zeros(len(region.low)))
    return x if region.contains(x) else None
