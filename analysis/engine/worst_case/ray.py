"""Where a ray from the centre of the statistics meets the boundary of a specification."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.engine.search import Search

# A boundary is sought out to the first radius, and to the second if the margin clearly heads there.
SEARCH_RADIUS, _FARTHEST = 20.0, 100.0
_FIRST_RADIUS = 8.0
_MAX_STEPS = 40


@dataclass(frozen=True)
class Hit:
    """An evaluated point of the ray. `height` is positive on the centre's side of the boundary.

    A `crossing` is next to the boundary. At a `breakdown` the value goes missing just beyond, at
    a `jump` it leaps across the limit, and a `clear` ray meets nothing up to the search radius.
    """

    radius: float
    height: float
    kind: Literal["crossing", "breakdown", "jump", "clear"]
    slope: float = np.inf

    @property
    def root(self) -> float:
        return self.radius + self.height / self.slope


def along_ray(
    height_at: Callable[[float], Search[float]],
    centre_height: float,
    guess: float,
    slope: float,
    tolerance: float,
    *,
    near: bool = False,
) -> Search[Hit]:
    """Secant steps, with bisection once the boundary is bracketed. `slope` is that near `guess`.

    `near` says that the guess comes from a point next to it, so that it may be far out.
    """
    inside = previous = (0.0, centre_height)
    outside: tuple[float, float] | None = None
    radius = (
        max(float(guess), 0.0) if guess <= (_FARTHEST if near else SEARCH_RADIUS) else _FIRST_RADIUS
    )
    widths = [np.inf, np.inf]
    for step in range(_MAX_STEPS):
        height = yield from height_at(radius)
        if height >= 0:
            inside = (radius, height)
        else:
            outside = (radius, height)
        proposal = np.nan
        if np.isfinite(height):
            if step and radius != previous[0]:
                slope = (previous[1] - height) / (radius - previous[0])
            if slope > 0 and abs(height) < tolerance * slope:
                return Hit(radius, height, "crossing", slope)
            previous, proposal = (radius, height), radius + height / slope if slope > 0 else np.inf
        if outside is None:
            farthest = _FARTHEST if proposal < _FARTHEST and step < 8 else SEARCH_RADIUS
            if radius >= farthest:
                break
            # A margin that only creeps towards zero must not hold the search for ever.
            least = radius + (2.0 ** (step - 4) if step >= 4 else 0)
            radius = min(max(proposal, least), 2 * radius + 4, farthest)
            continue
        # So far out the parameters mean nothing, and neither does a failing simulation.
        if np.isnan(outside[1]) and inside[0] >= SEARCH_RADIUS:
            break
        widths.append(outside[0] - inside[0])
        if widths[-1] < tolerance / 2:
            return Hit(*inside, "breakdown" if np.isnan(outside[1]) else "jump")
        trusted = inside[0] < proposal < outside[0] and widths[-1] < 0.6 * widths[-3]
        radius = proposal if trusted else (inside[0] + outside[0]) / 2
    return Hit(*inside, "clear")
