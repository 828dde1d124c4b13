"""A first look at the statistics, from wide steps that all specifications share.

A gradient at the centre misses a performance that is flat there and fails on both sides, or
that reacts to a parameter only at one end of the range. These probes show both.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.engine.margins import margins, noise_floor
from analysis.engine.search import Search
from analysis.engine.space import Space
from analysis.engine.worst_case.corners import replaced
from analysis.engine.worst_case.sag import sag_of, shares_of
from analysis.problem.model import Limit
from analysis.problem.wave import Array

AXIS_STEP = 2.0
_OBLIQUE_RADIUS = 4.0
_OBLIQUE_COUNT = 2


@dataclass(frozen=True)
class Probes:
    """Changes of one margin along the axes, then along oblique directions, all at nominal range.

    Along `directions[i]` it changes by about slopes[i] * r + curvatures[i] * r² / 2.
    """

    directions: Array
    slopes: Array
    curvatures: Array
    # For each range parameter: by how much its ends change the gradient, at a guess.
    coupling: Array
    # And by how much one sigma changes the sag between them.
    sags: Array
    margin: float
    floor: float

    @property
    def dimensions(self) -> int:
        return int(self.directions.shape[1])

    @property
    def gradient(self) -> Array:
        return self.slopes[: self.dimensions]

    @property
    def is_flat(self) -> bool:
        changes = np.concatenate([self.slopes, self.curvatures, self.coupling])
        return bool(np.all(np.abs(changes) <= self.floor))

    def bend_ratio(self, beta: float, scale: float) -> float:
        """Curvature of either sign, times distance over slope: how fast a gradient turns."""
        return max(self.bend(1)[1], self.bend(-1)[1]) * abs(beta) / scale if scale else np.inf

    def roots(self, margin: float) -> list[tuple[float, Array]]:
        """Where each direction's parabola would use up this margin, the nearest first."""
        found = [
            (abs(root.real), np.sign(root.real) * direction)
            for direction, *terms in zip(
                self.directions, self.curvatures / 2, self.slopes, strict=True
            )
            if abs(terms[0]) > self.floor
            for root in np.roots([*terms, margin])
            if root.real and not root.imag
        ]
        return sorted(found, key=lambda pair: pair[0])

    def bend(self, side: int) -> tuple[Array, float]:
        """The direction that curves most towards the boundary, and a bound on such curvature."""
        count = self.dimensions
        adverse = -side * self.curvatures
        # What the axes do not explain of an oblique curvature comes from products of parameters.
        mixed = np.abs(adverse[count:] - self.directions[count:] ** 2 @ adverse[:count])
        total = np.maximum(adverse[:count], 0).sum() + mixed.max()
        return self.directions[int(np.argmax(adverse))], float(total)


def oblique_directions(dimensions: int) -> Array:
    """Fixed directions in which every parameter moves, with unequal sizes so that none cancel."""
    generator = np.random.default_rng(0)
    sizes = generator.uniform(1, 2, (_OBLIQUE_COUNT, dimensions))
    signs = generator.choice([-1.0, 1.0], (_OBLIQUE_COUNT, dimensions))
    # A product of two parameters shows its sign only if they agree once and disagree once.
    signs[1] = signs[0] * np.where(np.arange(dimensions) % 2, -1, 1)
    return signs * sizes / np.linalg.norm(sizes, axis=1, keepdims=True)


def probe(
    space: Space, design: Mapping[str, float], limits: Sequence[Limit]
) -> Search[list[Probes]]:
    count, nominal = space.dimensions, space.nominal_corner
    directions = np.vstack([np.eye(count), oblique_directions(count)])
    radii = np.array([AXIS_STEP] * count + [_OBLIQUE_RADIUS] * _OBLIQUE_COUNT)[:, None]
    steps, centre = radii * directions, np.zeros(count)
    ends = [
        replaced(nominal, index, bound[index])
        for index in range(len(nominal))
        for bound in (space.corner_low, space.corner_high)
    ]
    corners = np.array([nominal, *ends], dtype=float)
    around = [space.points(design, s, corners) for s in (centre, *steps[count:])]
    # The oblique points are taken from there, since other rounding would make them new ones.
    outward = np.vstack([space.points(design, steps[:count]), *(part[0] for part in around[1:])])
    points = [outward, space.points(design, -steps), *around]
    found = yield from margins(np.vstack(points), limits)
    ahead, behind, still, *moved = np.split(found, np.cumsum([len(part) for part in points[:-1]]))
    rise, fall = ahead - still[0], behind - still[0]
    # Where one side is missing, the other gives the slope.
    rise, fall = np.where(np.isnan(rise), -fall, rise), np.where(np.isnan(fall), -rise, fall)
    slopes = np.nan_to_num((rise - fall) / (2 * radii))
    curvatures = np.nan_to_num((rise + fall) / radii**2)
    effects = np.array(moved) - still
    shifts = np.abs(np.nan_to_num(effects[:, 1:] - effects[:, :1]))
    across = shifts.reshape(_OBLIQUE_COUNT, len(nominal), 2, len(limits)).sum(axis=2)
    # One direction in n sees about 1/√n of a change of the gradient.
    per_sigma = np.sqrt(count) / _OBLIQUE_RADIUS
    coupling, sags = per_sigma * across.max(axis=0), np.zeros((len(nominal), len(limits)))
    for index, share in enumerate(shares_of(space, nominal)):
        low, high = effects[:, 1 + 2 * index], effects[:, 2 + 2 * index]
        sags[index] = per_sigma * np.abs(sag_of(low, effects[:, 0], high, share)).max(axis=0)
    return [
        Probes(
            directions,
            slopes[:, column],
            curvatures[:, column],
            coupling[:, column],
            sags[:, column],
            still[0, column],
            noise_floor(limit, np.nan_to_num(still[0, column])),
        )
        for column, limit in enumerate(limits)
    ]
