"""Following a distance as the design moves, at one evaluation for each design.

An anchor is a worst case that travels with the design. Its slopes are those of the nominal point,
which all specifications share, plus a correction: measured at the anchor itself now and then, and
kept up by secant updates in between.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from analysis.engine.conditions import NOMINAL, Condition
from analysis.engine.margins import Response, value_at
from analysis.engine.search import Search
from analysis.engine.sizing.linearisation import Linear, linearise
from analysis.engine.space import Space
from analysis.engine.worst_case.boundary import Start
from analysis.problem.model import Limit
from analysis.problem.wave import Array


@dataclass(frozen=True)
class Anchor:
    """One margin at a range corner, `radius` sigma down the statistical `gradient`.

    Without a gradient the statistics are at their means, and the distance is the parameter
    distance α = m / |∇m| (schwencker 2.2.1), with `design_scale` for the norm.
    """

    limit: Limit
    corner: Array
    margin: float
    correction: Array
    gradient: Array | None = None
    radius: float = 0.0
    design_scale: float = 1.0
    # How far out the circuit is known to simulate.
    reach: float = np.inf
    condition: Condition = NOMINAL

    @property
    def scale(self) -> float:
        return self.design_scale if self.gradient is None else float(np.linalg.norm(self.gradient))

    @property
    def distance(self) -> float:
        return self.radius + self.margin / self.scale

    @property
    def statistics(self) -> Array | None:
        return None if self.gradient is None else -self.radius * self.gradient / self.scale

    @property
    def start(self) -> Start:
        assert self.gradient is not None
        return Start(self.corner, -self.gradient / self.scale, self.distance, self.scale)

    def is_at(self, other: "Anchor") -> bool:
        return self.condition == other.condition and np.array_equal(self.corner, other.corner)

    def slopes(self, nominal: Linear) -> Array:
        """Of the margin, with respect to the design."""
        row = nominal.limits.index(self.limit)
        return self._ratio(nominal.margins[row]) * nominal.slopes[row] + self.correction

    def _ratio(self, nominal_margin: float) -> float:
        """Bandwidths and currents vary by a factor between corners, and so do their slopes."""
        typical = value_at(self.limit, nominal_margin)
        ratio = value_at(self.limit, self.margin) / typical if typical else 0.0
        return ratio if 0.4 < ratio < 2.5 else 1.0

    def measured(
        self, space: Space, design: Mapping[str, float], radius: float
    ) -> Search["Anchor"]:
        moved = self if self.gradient is None else replace(self, radius=min(radius, self.reach))
        response = Response(space.under(self.condition), design, self.limit)
        margin = yield from self.condition.applied(response.at(moved.statistics, self.corner))
        return replace(moved, margin=margin)

    def carried(self, space: Space, old: Mapping[str, float], new: Mapping[str, float]) -> "Anchor":
        """The gradient at another design: where a sigma grows, so does its parameter's part."""
        if self.gradient is None:
            return self
        pairs = zip(space.spreads(old), space.spreads(new), strict=True)
        growth = [after.sigma / before.sigma if before.sigma else 1.0 for before, after in pairs]
        gradient = space.cholesky.T @ (np.linalg.solve(space.cholesky.T, self.gradient) * growth)
        return replace(self, gradient=gradient if gradient.any() else self.gradient)

    def learned(self, after: "Anchor", nominal: Linear, nominal_after: Array, step: Array) -> Array:
        """The correction that explains the change seen over a step (Broyden's update)."""
        row = nominal.limits.index(self.limit)
        shared = self._ratio(nominal.margins[row]) * (nominal_after[row] - nominal.margins[row])
        change = (after.distance - self.distance) * (self.scale + after.scale) / 2
        surprise = change - shared - self.correction @ step
        return self.correction + (surprise * step / (step @ step) if np.isfinite(surprise) else 0)

    def calibrated(self, space: Space, nominal: Linear) -> Search["Anchor"]:
        """With slopes measured at the worst case itself, where mismatch depends on area."""
        space = space.under(self.condition)
        own = yield from self.condition.applied(
            linearise(space, nominal.unit, [self.limit], self.statistics, self.corner)
        )
        return replace(self, correction=self.correction + own.slopes[0] - self.slopes(nominal))
