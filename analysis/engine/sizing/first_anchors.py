"""Anchors from a shared gradient, or from the boundaries that a full search has found."""

from dataclasses import replace

import numpy as np

from analysis.engine.search import Search
from analysis.engine.sizing.anchors import Anchor
from analysis.engine.sizing.descent import Descent
from analysis.engine.sizing.refresh import distinct, refresh
from analysis.engine.sizing.trials import measure
from analysis.engine.worst_case.analysis import Analysis, find_distances
from analysis.engine.worst_case.boundary import Tangent
from analysis.engine.worst_case.corners import survey_range
from analysis.engine.worst_case.screening import centre_gradients


def first_anchors(descent: Descent) -> Search[list[Anchor]]:
    """From one shared gradient; from the full search where that is flat or misleads."""
    space, design, limits = descent.space, descent.design, descent.space.problem.specifications
    profiles = yield from survey_range(space, design, None, limits, thorough=False)
    gradients = yield from centre_gradients(space, design, limits)
    zero = np.zeros(len(descent.unit))
    anchors = [
        Anchor(limit, profile.worst.corner, profile.worst.margin, zero, gradient)
        for limit, profile, gradient in zip(limits, profiles, gradients, strict=True)
    ]
    if all(anchor.scale > 0 and np.isfinite(anchor.margin) for anchor in anchors):
        expected = np.array([anchor.distance for anchor in anchors])
        moved = yield from measure(space, anchors, design, expected)
        pairs = list(zip(anchors, moved, strict=True))
        # Within half of the way that it promised, a gradient points the right way.
        if all(abs(new.distance - old.distance) <= max(new.radius, 1) / 2 for old, new in pairs):
            descent.follow([_rescaled(new, old.margin) for old, new in pairs])
            return (yield from refresh(descent, turn=False))
    analysis = yield from find_distances(space, design)
    descent.follow(anchors_from(descent, analysis))
    return (yield from refresh(descent, turn=False))


def _rescaled(anchor: Anchor, centre: float) -> Anchor:
    """The corner's own sigma, from its margins at the centre and farther out."""
    assert anchor.gradient is not None
    if anchor.radius < 1:
        return anchor
    factor = (centre - anchor.margin) / (anchor.radius * anchor.scale)
    return replace(anchor, gradient=anchor.gradient * np.clip(factor, 0.5, 3))


def anchors_from(descent: Descent, analysis: Analysis) -> list[Anchor]:
    """An anchor for each boundary found. Those followed so far stay, as rivals."""
    anchors = []
    for distance in analysis.distances:
        own = sorted(
            (a for a in descent.anchors if a.limit == distance.limit), key=lambda a: a.distance
        )
        correction = own[0].correction if own else np.zeros(len(descent.unit))
        found = [
            _anchor(Anchor(distance.limit, tangent.corner, tangent.margin, correction), tangent)
            for tangent in distance.tangents
            if tangent.scale
        ]
        anchors += found + own
    return distinct(anchors)


def _anchor(anchor: Anchor, tangent: Tangent) -> Anchor:
    gradient = -tangent.scale * tangent.direction
    reach = 0.7 * tangent.beta if tangent.status == "breakdown" else np.inf
    radius = float(tangent.point @ tangent.direction)
    return replace(anchor, gradient=gradient, radius=radius, reach=reach).turned()
