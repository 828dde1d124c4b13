"""One cost from many distances, and its convex model for a step (schwencker 2.2.2, 2.3.2, 3.4)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.engine.programs import Polytope, minimise
from analysis.problem.wave import Array

# The max-min form keeps a little of the exponential cost, so that distances above the smallest
# still grow where that costs the smallest nothing.
_TIE_BREAK = 0.15
_TIE_BREAK_SHARPNESS = 0.4

Form = Literal["max-min", "exponential"]
CurveKind = Literal["generalized", "characteristic"]


@dataclass(frozen=True)
class Cost:
    """The exponential cost is kept as ln(Σ exp(-a·γ)) / a: the same minimum, in units of γ."""

    form: Form
    sharpness: float

    @property
    def hard_share(self) -> float:
        return 1 - _TIE_BREAK if self.form == "max-min" else 0.0

    def __call__(self, distances: Array) -> float:
        return self.soft(distances)[0] - self.hard_share * float(distances.min())

    def soft(self, distances: Array) -> tuple[float, Array]:
        """The smooth part, and the weight that it gives to each distance."""
        a = self.sharpness * (_TIE_BREAK_SHARPNESS if self.hard_share else 1)
        terms = np.exp(-a * (distances - distances.min()))
        share = 1 - self.hard_share
        return share * (np.log(terms.sum()) / a - distances.min()), share * terms / terms.sum()


@dataclass(frozen=True)
class Solution:
    step: Array
    cost: float
    # The multipliers of the distances and of the constraints.
    weights: Array
    prices: Array


@dataclass(frozen=True)
class StepModel:
    """The cost after a step x, with only the distances linearized: γ + S·x.

    The characteristic curve linearizes the exponentials too, and minimises their squares.
    """

    cost: Cost
    distances: Array
    slopes: Array
    curvature: Array
    region: Polytope
    kind: CurveKind = "generalized"

    def value(self, step: Array) -> float:
        if self.kind == "characteristic":
            return self._squares(step)[0]
        return self.predicted_cost(step)

    def predicted_cost(self, step: Array) -> float:
        bent = float(step @ self.curvature @ step)
        return self.cost(self.distances + self.slopes @ step) + bent / 2

    def solve(self, penalty: float, start: Array) -> Solution:
        """argmin value(x) + λ·|x|² inside the linearized constraints."""
        size, count = len(start), len(self.distances)
        hard = self.cost.hard_share if self.kind == "generalized" else 0.0
        # Scaled so that SLSQP's first guess of the Hessian, the identity, is about right.
        scale = 2 * penalty + np.trace(self.curvature) / size + 0.1 * np.abs(self.slopes).max()

        def objective(variables: Array) -> tuple[float, Array]:
            step = variables[:size]
            value, gradient = self._smooth(step)
            value += penalty * step @ step - hard * variables[size:].sum()
            gradient = np.append(gradient + 2 * penalty * step, [-hard] if hard else [])
            return value / scale, gradient / scale

        region = self.region
        if hard:
            # One more variable stands below every distance, and is pushed up.
            rows = np.block(
                [
                    [region.rows, np.zeros((len(region.rows), 1))],
                    [self.slopes, -np.ones((count, 1))],
                ]
            )
            offsets = np.concatenate([region.offsets, self.distances])
            region = Polytope(
                rows, offsets, np.append(region.low, -np.inf), np.append(region.high, np.inf)
            )
            start = np.append(start, (self.distances + self.slopes @ start).min())
        variables, multipliers = minimise(objective, region, start)
        step, multipliers = variables[:size], multipliers * scale
        weights = self.cost.soft(self.distances + self.slopes @ step)[1]
        prices = multipliers[: len(self.region.rows)]
        return Solution(
            step, self.value(step), weights + (multipliers[len(prices) :] if hard else 0), prices
        )

    def _smooth(self, step: Array) -> tuple[float, Array]:
        if self.kind == "characteristic":
            return self._squares(step)
        value, weights = self.cost.soft(self.distances + self.slopes @ step)
        bent = self.curvature @ step
        return value + float(step @ bent) / 2, bent - weights @ self.slopes

    def _squares(self, step: Array) -> tuple[float, Array]:
        """|ε + G·x|², with ε = exp(-a·γ / 2) so that |ε|² is the exponential cost."""
        half = self.cost.sharpness / 2
        errors = np.exp(-half * (self.distances - self.distances.min()))
        errors /= np.linalg.norm(errors) * np.sqrt(self.cost.sharpness)
        jacobian = -half * errors[:, None] * self.slopes
        residual, bent = errors + jacobian @ step, self.curvature @ step
        return float(residual @ residual + step @ bent / 2), 2 * residual @ jacobian + bent
