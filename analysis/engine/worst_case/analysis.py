"""The worst-case distances of all specifications at one design."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.engine.margins import Response
from analysis.engine.search import Search, together
from analysis.engine.space import Space
from analysis.engine.worst_case.boundary import (
    Start,
)
from analysis.engine.worst_case.corners import RangeProfile, survey_range
from analysis.engine.worst_case.distance import Distance
from analysis.engine.worst_case.probes import Probes, probe
from analysis.engine.worst_case.screening import active_axes
from analysis.engine.worst_case.specification import SpecificationSearch


@dataclass(frozen=True)
class Analysis:
    distances: list[Distance]
    profiles: list[RangeProfile]
    probes: list[Probes]

    @property
    def smallest(self) -> float:
        return min((distance.beta for distance in self.distances), default=np.inf)


def find_distances(
    space: Space,
    design: Mapping[str, float],
    hints: Mapping[str, Sequence[Start]] = {},
    *,
    all_corners: bool = False,
) -> Search[Analysis]:
    """`hints` are starts from a design nearby, by specification name."""
    limits = space.problem.specifications
    profiles = yield from survey_range(space, design, np.zeros(space.dimensions), limits)
    if not space.dimensions:
        pairs = zip(limits, profiles, strict=True)
        return Analysis([Distance(limit, profile.worst) for limit, profile in pairs], profiles, [])
    axes = yield from active_axes(space, design, limits)
    probes = yield from probe(space, design, limits, axes)
    searches = [
        SpecificationSearch(Response(space, design, limit), profile, probed, all_corners)
        for limit, profile, probed in zip(limits, profiles, probes, strict=True)
    ]
    yield from together(search.run(hints.get(search.limit.name, ())) for search in searches)
    witnesses = [tangent for search in searches for tangent in search.distance().boundaries]
    yield from together(search.challenge(witnesses) for search in searches)
    return Analysis([search.distance() for search in searches], profiles, probes)
