"""Which statistical and range parameters move no specification."""

from collections.abc import Mapping

import numpy as np

from analysis.engine.margins import margins, noise_floor
from analysis.engine.search import Search
from analysis.engine.space import Space
from analysis.engine.worst_case.analysis import Analysis
from analysis.engine.worst_case.probes import AXIS_STEP


def idle_parameters(
    space: Space, design: Mapping[str, float], analysis: Analysis
) -> Search[list[str]]:
    problem, count = space.problem, space.dimensions
    if any(distance.status == "missing" for distance in analysis.distances):
        return []
    moves = np.zeros(count, dtype=bool)
    matters = np.any([profile.matters for profile in analysis.profiles], axis=0)
    for probes in analysis.probes:
        moves |= (
            np.abs([probes.slopes[:count], probes.curvatures[:count]]).max(axis=0) > probes.floor
        )
        matters |= probes.coupling > probes.floor
    # A normalised axis moves a correlated parameter together with its partners, so try it alone.
    correlated = np.flatnonzero(np.count_nonzero(problem.correlation_matrix(), axis=0) > 1)
    if len(correlated):
        alone = np.linalg.solve(space.cholesky, AXIS_STEP * np.eye(count)[:, correlated]).T
        points = space.points(design, np.vstack([np.zeros(count), alone]))
        found = yield from margins(points, problem.specifications)
        floors = [noise_floor(*pair) for pair in zip(problem.specifications, found[0], strict=True)]
        moves[correlated] = ~(np.abs(found[1:] - found[0]) <= floors).all(axis=1)
    for tangent in (t for distance in analysis.distances for t in distance.tangents):
        moves |= np.abs(np.linalg.solve(space.cholesky.T, tangent.gradient)) > 0.1 * tangent.scale
    idle = [name for name, moved in zip(problem.statistical, moves, strict=True) if not moved]
    return idle + [
        name
        for (name, parameter), moved in zip(problem.range.items(), matters, strict=True)
        if not moved and parameter.min < parameter.max
    ]
