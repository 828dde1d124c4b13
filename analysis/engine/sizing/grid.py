"""Putting a step on the design grid."""

from collections.abc import Callable, Iterator

import numpy as np

from analysis.engine.programs import Polytope
from analysis.engine.space import DesignSpace
from analysis.problem.computed import Mask
from analysis.problem.wave import Array

_TINY = 1e-13
# A grid with places this wide in the unit cube is coarse: rounding to it spoils a step.
_COARSE = 0.005


def is_coarse(design: DesignSpace, unit: Array) -> Mask:
    if not design.grid.any():
        return np.zeros(len(unit), dtype=bool)
    signs = np.where(unit < 0.5, _TINY, -_TINY)
    moved = [design.moved(unit, index, sign)[index] for index, sign in enumerate(signs)]
    return np.abs(np.array(moved) - unit) > _COARSE


def neighbours(design: DesignSpace, unit: Array) -> Iterator[Array]:
    """The designs one place away on the grid."""
    for index in np.flatnonzero(design.grid):
        for sign in (-_TINY, _TINY):
            moved = design.moved(unit, int(index), sign)
            if moved[index] != unit[index]:
                yield moved


def onto_grid(
    design: DesignSpace, unit: Array, step: Array, region: Polytope, merit: Callable[[Array], float]
) -> Array:
    """The grid point near `unit + step` that keeps best to the region, then has the least merit."""

    def rank(candidate: Array) -> tuple[float, float]:
        return round(region.violation(candidate - unit), 7), merit(candidate - unit)

    best = design.snap(unit + step)
    for _ in range(2 * np.count_nonzero(design.grid)):
        challenger = min(neighbours(design, best), key=rank)
        if rank(challenger) >= rank(best):
            break
        best = challenger
    return best
