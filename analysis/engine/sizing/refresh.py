"""Bringing the anchors of design centering up to date."""

from dataclasses import replace
from itertools import chain, compress

import numpy as np

from analysis.engine.margins import Response
from analysis.engine.search import Search, together
from analysis.engine.sizing.anchors import Anchor
from analysis.engine.sizing.descent import Descent
from analysis.engine.sizing.linearisation import Linear
from analysis.engine.sizing.trials import FOLLOWED_REACH
from analysis.engine.worst_case.boundary import gradient_at
from analysis.engine.worst_case.corners import Trial, worst_corner

# Anchors up to this many sigma above the smallest distance get new gradients.
_REFRESHED_REACH = 1.0
# After moving this far in the unit cube, an anchor needs a new corner and direction.
TURN_LENGTH = 0.4
# In sigma: after so much was not foreseen, an anchor needs slopes of its own.
_DOUBT = 0.5
# In sigma: a distance that has gained so much unexplained needs a new worst case at once.
_DRIFT = 1.0
# One that has failed without warning before needs it by the end of the round after this much.
_WARY_DRIFT = 0.1
_MOST_EACH, _MAX_HALVINGS = 4, 3


def refresh(descent: Descent, *, turn: bool) -> Search[list[Anchor]]:
    """Slopes for anchors that have none; with `turn`, all that is old about those that bind."""
    anchors = descent.anchors
    if turn:
        anchors = yield from _turned(descent, [_needs_turn(a, _horizon(anchors)) for a in anchors])
    horizon = _horizon(anchors) if turn else -np.inf
    nominal = yield from descent.nominal()
    anchors = yield from together(_calibrate(descent, a, nominal, horizon) for a in anchors)
    # What no size can move would only keep the others from rising above it.
    return [anchor for anchor in anchors if anchor.slopes(nominal).any()]


def moored(descent: Descent) -> Search[list[Anchor]]:
    """With new worst cases for the distances that would bind but for their unexplained gains."""
    horizon = _horizon(descent.anchors)
    due = [a.drift > _DRIFT and a.distance - a.drift < horizon for a in descent.anchors]
    if not any(due):
        return descent.anchors
    adrift = list(compress(descent.anchors, due))
    opposites = yield from together(_opposite(descent, anchor, horizon) for anchor in adrift)
    return distinct([*(yield from _turned(descent, due)), *chain(*opposites)])


def _opposite(descent: Descent, anchor: Anchor, horizon: float) -> Search[list[Anchor]]:
    """Near a peak, what one side of the statistics gains, the other loses."""
    assert anchor.gradient is not None
    zero, design = np.zeros(len(descent.unit)), descent.design
    other = Anchor(anchor.limit, anchor.corner, np.nan, zero, -anchor.gradient)
    other = yield from other.measured(descent.space, design, round(horizon, 2))
    if not other.margin < 0:
        return []
    other = yield from other.settled(descent.space, design, horizon, 0.3)
    return (yield from _turn(descent, other, horizon))


def is_stale(anchors: list[Anchor]) -> bool:
    """Whether `refresh` has anything to learn about a distance that binds."""
    horizon = _horizon(anchors)
    binding = (anchor for anchor in anchors if anchor.distance < horizon)
    return any(_needs_turn(anchor, horizon) or anchor.doubt > _DOUBT for anchor in binding)


def _horizon(anchors: list[Anchor]) -> float:
    return max(min((anchor.distance for anchor in anchors), default=0), 0) + _REFRESHED_REACH


def _needs_turn(anchor: Anchor, horizon: float) -> bool:
    if anchor.distance - max(anchor.drift, 0) >= horizon + FOLLOWED_REACH:
        return False
    # One that binds must have had a direction of its own, not only that of the centre.
    is_borrowed = anchor.distance < horizon and np.isinf(anchor.unturned).any()
    has_moved = np.linalg.norm(anchor.unchallenged) > TURN_LENGTH
    return bool(is_borrowed or has_moved or _has_drifted(anchor))


def _has_drifted(anchor: Anchor) -> bool:
    return anchor.drift > (_WARY_DRIFT if anchor.is_sudden else _DRIFT)


def _calibrate(descent: Descent, anchor: Anchor, nominal: Linear, horizon: float) -> Search[Anchor]:
    # Without a slope from the nominal point, even a distant anchor knows nothing of the design.
    if (anchor.distance >= horizon or anchor.doubt <= _DOUBT) and anchor.slopes(nominal).any():
        return anchor
    return (yield from anchor.calibrated(descent.space, nominal))


def _turned(descent: Descent, due: list[bool]) -> Search[list[Anchor]]:
    horizon, pairs = _horizon(descent.anchors), list(zip(descent.anchors, due, strict=True))
    groups = iter((yield from together(_turn(descent, a, horizon) for a, now in pairs if now)))
    return distinct([new for old, now in pairs for new in (next(groups) if now else [old])])


def _short_of_collapse(descent: Descent, anchor: Anchor) -> Search[Anchor]:
    """A margin that grows again farther out, as when a stage leaves saturation, hides its fall."""
    for _ in range(_MAX_HALVINGS if anchor.radius > 1 else 0):
        inner = yield from anchor.measured(descent.space, descent.design, anchor.radius / 2)
        if not inner.margin < anchor.margin:
            break
        anchor = replace(inner, reach=inner.radius)
    return anchor


def _turn(descent: Descent, anchor: Anchor, horizon: float) -> Search[list[Anchor]]:
    """The anchor at its worst corner and along its new gradient, and the old one if it moved."""
    if np.any(anchor.unseen):
        seen = yield from anchor.measured(descent.space, descent.design, anchor.radius)
        if np.isnan(seen.margin):
            return [anchor.turned()]
        anchor = seen.taught(anchor)
    if anchor.drift > _DRIFT:
        anchor = yield from _short_of_collapse(descent, anchor)
    response, point = Response(descent.space, descent.design, anchor.limit), anchor.statistics
    assert point is not None
    here = Trial(anchor.corner, anchor.margin)
    worst, _ = yield from worst_corner(response, point, here, 0.1 * anchor.scale, None)
    if not worst.margin < anchor.margin - 0.02 * anchor.scale:
        worst = here
    moved = replace(anchor, corner=worst.corner, margin=worst.margin, unchallenged=0.0)
    # A direction that is a little off costs only the square of that, so it lasts longer.
    is_old = np.linalg.norm(anchor.unturned) > 2 * TURN_LENGTH or _has_drifted(anchor)
    if moved.distance - max(anchor.drift, 0) < horizon and (is_old or worst is not here):
        gradient = yield from gradient_at(response, point, worst.corner, worst.margin)
        if gradient.any():
            turned = replace(moved, gradient=gradient)
            beta = (worst.margin - gradient @ point) / turned.scale
            turned = yield from turned.measured(
                descent.space, descent.design, float(np.clip(beta, 0, horizon + 1))
            )
            turned = yield from turned.settled(descent.space, descent.design, horizon + 1, 1.0)
            # Where the new gradient leads no nearer, the old direction was the better one.
            if turned.distance < moved.distance + 0.1:
                moved = turned
        moved = moved.turned()
    moved = replace(moved, drift=0.0)
    return [moved, anchor.turned()] if moved.margin != anchor.margin else [moved]


def distinct(anchors: list[Anchor]) -> list[Anchor]:
    """Without repeats, of which the first stays, and with the nearest few of each specification.

    A corner that was once the worst stays even when far behind, or the design could swing back.
    """
    kept: list[Anchor] = []
    for anchor in anchors:
        if not any(
            other.limit == anchor.limit
            and np.array_equal(other.corner, anchor.corner)
            and other.start.direction @ anchor.start.direction > 0.8
            for other in kept
        ):
            kept.append(anchor)
    return [
        anchor
        for anchor in kept
        if sum(peer.limit == anchor.limit and peer.distance < anchor.distance for peer in kept)
        < _MOST_EACH
    ]
