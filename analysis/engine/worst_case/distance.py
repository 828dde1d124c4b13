"""Worst-case distances: for each specification, the nearest failure over statistics and range.

β = ± min |s| such that the specification is just met at its worst range values (graeb 9.4-9.9).
One local search can end at the wrong corner or on the wrong side, so each answer is challenged,
and every doubt starts another search.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from analysis.engine.margins import Response
from analysis.engine.programs import Polytope, nearest_to_origin
from analysis.engine.search import Search, together
from analysis.engine.space import Space
from analysis.engine.worst_case.boundary import (
    Start,
    Tangent,
    gradient_at,
    nearest_boundary,
    plane_distance,
)
from analysis.engine.worst_case.corners import RangeProfile, Trial, survey_range, worst_corner
from analysis.engine.worst_case.probes import Probes, probe
from analysis.engine.worst_case.ray import SEARCH_RADIUS
from analysis.problem.model import Limit
from analysis.problem.wave import Array

_MAX_SEARCHES = 10
# In sigma: a corner that is worse by less than this needs no search of its own, and a boundary
# farther than this behind the nearest no longer matters.
_SMALL_SHIFT = 0.1
_RIVAL_REACH = 1.5
_KEPT_REACH = 3.0
_EXTRA_VERTICES = 3
# Curvature times distance over slope. At 1 a boundary point stops being the nearest.
_STRONG_BEND = 0.7
_WIDE_RADII = (6.0, 15.0)


@dataclass(frozen=True)
class Distance:
    """`tangents` holds each boundary that matters, the nearest first: tails and rival corners."""

    limit: Limit
    centre: Trial
    tangents: tuple[Tangent, ...] = ()
    curved: bool = False

    @property
    def status(
        self,
    ) -> Literal["found", "approximate", "breakdown", "beyond", "constant", "missing"]:
        if np.isnan(self.centre.margin):
            return "missing"
        return self.tangents[0].status if self.tangents else "constant"

    @property
    def boundaries(self) -> list[Tangent]:
        return [tangent for tangent in self.tangents if tangent.status != "beyond"]

    @property
    def beta(self) -> float:
        """Infinite where no boundary was found. A missing value counts as certain failure."""
        if self.status in ("beyond", "constant", "missing"):
            return np.inf if self.limit_is_met else -np.inf
        nearest = self.tangents[0].beta
        if nearest >= 0 or len(self.boundaries) == 1:
            return nearest
        # From outside, the way to pass must satisfy all corners at once.
        rows = -np.array([tangent.direction for tangent in self.boundaries])
        free = np.full(rows.shape[1], np.inf)
        offsets = np.array([tangent.beta for tangent in self.boundaries])
        passing = nearest_to_origin(Polytope(rows, offsets, -free, free))
        return nearest if passing is None else -float(np.linalg.norm(passing))

    @property
    def limit_is_met(self) -> bool:
        return bool(self.centre.margin >= -self.limit.tolerance)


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
    probes = yield from probe(space, design, limits)
    searches = [
        _SpecificationSearch(Response(space, design, limit), profile, probed, all_corners)
        for limit, profile, probed in zip(limits, profiles, probes, strict=True)
    ]
    yield from together(search.run(hints.get(search.limit.name, ())) for search in searches)
    witnesses = [tangent for search in searches for tangent in search.distance().boundaries]
    yield from together(search.challenge(witnesses) for search in searches)
    return Analysis([search.distance() for search in searches], profiles, probes)


def first_starts(probes: Probes, centre: Trial) -> list[Start]:
    """Along the gradient, and along the strongest bend if that promises a boundary as near."""
    side = 1 if centre.margin >= 0 else -1
    scale = float(np.linalg.norm(probes.gradient))
    starts = []
    if scale > probes.floor:
        starts.append(Start(centre.corner, -probes.gradient / scale, centre.margin / scale, scale))
    direction, bend = probes.bend(side)
    reach = np.sqrt(2 * abs(centre.margin) / bend) if bend > probes.floor else np.inf
    if np.isfinite(reach) and (not starts or reach < min(abs(starts[0].beta), SEARCH_RADIUS)):
        starts.insert(0, Start(centre.corner, side * direction, side * reach))
    return starts


def _rank(tangent: Tangent) -> float:
    return float(np.copysign(np.inf, tangent.beta)) if tangent.status == "beyond" else tangent.beta


class _SpecificationSearch:
    def __init__(
        self, response: Response, profile: RangeProfile, probes: Probes, all_corners: bool
    ) -> None:
        self.response, self.profile, self.probes = response, profile, probes
        self.limit, self.all_corners = response.limit, all_corners
        self.origin = np.zeros(response.space.dimensions)
        self.found: list[Tangent] = []
        self.pending: list[Start] = []
        self.searches = 0
        self.curved = False

    def distance(self) -> Distance:
        ordered = sorted(self.found, key=_rank)
        kept = [t for t in ordered if _rank(t) <= max(_rank(ordered[0]), 0) + _KEPT_REACH]
        if self.pending and kept and kept[0].status == "found":
            kept[0] = replace(kept[0], status="approximate")
        return Distance(self.limit, self.profile.worst, tuple(kept), self.curved)

    def run(self, hints: Sequence[Start]) -> Search[None]:
        centre = self.profile.worst
        if np.isnan(centre.margin):
            return
        starts = first_starts(self.probes, centre) or (yield from self._wide_starts())
        if centre.margin >= 0:
            starts = [*sorted(hints, key=lambda hint: hint.beta)[:1], *starts]
        # Of starts that point the same way, the first will do: corners are checked anyway.
        for start in starts:
            if all(start.direction @ other.direction < 0.7 for other in self.pending):
                self.pending.append(start)
        yield from self._work()
        for hint in hints:
            if hint.beta < self._nearest + _RIVAL_REACH:
                yield from self._try_point(max(hint.beta, 0) * hint.direction, hint.corner, 0.0)
        yield from self._try_bend()
        yield from self._work()

    def challenge(self, witnesses: Sequence[Tangent]) -> Search[None]:
        """Other specifications' worst cases cost no new evaluation, and may fail this one too."""
        if self.profile.worst.margin >= 0:
            yield from together(
                self._try_point(witness.point, witness.corner, 0.0)
                for witness in witnesses
                if 0 < witness.beta < self._nearest
            )
            yield from self._work()

    @property
    def _nearest(self) -> float:
        return min((tangent.beta for tangent in self.found), default=np.inf)

    def _work(self) -> Search[None]:
        while self.pending and self.searches < _MAX_SEARCHES:
            start = self.pending.pop(0)
            if self._is_known(start.corner, start.direction):
                continue
            self.searches += 1
            tangent = yield from nearest_boundary(self.response, start)
            if self._is_known(tangent.corner, tangent.direction, tangent.beta):
                continue
            if tangent.beta < max(self._nearest, 0) + _RIVAL_REACH and np.isfinite(tangent.margin):
                tangent = yield from self._check_corners(tangent)
                self._keep(tangent)
                yield from self._check_other_side(tangent)
            else:
                self._keep(tangent)

    def _keep(self, tangent: Tangent) -> None:
        if not self._is_known(tangent.corner, tangent.direction, tangent.beta):
            self.found.append(tangent)

    def _is_known(self, corner: Array, direction: Array, beta: float = np.inf) -> bool:
        return any(
            np.array_equal(corner, known.corner)
            and direction @ known.direction > 0.97
            and beta > known.beta - _SMALL_SHIFT
            for known in self.found
        )

    def _check_corners(self, tangent: Tangent) -> Search[Tangent]:
        """The worst corner moves with the statistics, so it is sought again at the tangent."""
        here = Trial(tangent.corner, tangent.margin)
        tolerance = max(0.02 * tangent.scale, self.probes.floor)
        irregular = self.profile.irregular
        worst, around = yield from worst_corner(
            self.response, tangent.point, here, tolerance, irregular
        )
        farther = yield from self._farther_vertices(tangent, around)
        worst = min([worst, *farther], key=lambda trial: trial.rank)
        loss = tangent.margin - worst.rank
        if loss > max(_SMALL_SHIFT * tangent.scale, self.probes.floor):
            # Beyond a missing value, or far outside, only the search itself can tell how much.
            shift = loss / tangent.scale if tangent.status == "found" and np.isfinite(loss) else 0
            self.pending.insert(
                0, Start(worst.corner, tangent.direction, tangent.beta - shift, tangent.scale)
            )
            return tangent
        if tangent.beta > 0 and tangent.status != "beyond":
            yield from self._check_rivals(tangent, around + farther)
        if tangent.status != "found":
            return tangent
        beta = tangent.beta - loss / tangent.scale
        return replace(tangent, corner=worst.corner, margin=worst.margin, beta=beta)

    def _farther_vertices(self, tangent: Tangent, around: list[Trial]) -> Search[list[Trial]]:
        """Vertices that differ in several parameters, where the survey does not rule them out."""
        at_centre = {trial.corner.tobytes(): trial.margin for trial in self.profile.vertices}
        base = at_centre.get(tangent.corner.tobytes(), self.profile.worst.margin)
        drift = np.zeros(len(tangent.corner))
        for trial in around:
            if (before := at_centre.get(trial.corner.tobytes())) is not None:
                drift[trial.corner != tangent.corner] = (trial.margin - tangent.margin) - (
                    before - base
                )
        predicted = [
            (
                vertex.margin - base + drift[differs].sum() - np.abs(drift[differs]).sum(),
                vertex.corner,
            )
            for vertex in self.profile.vertices
            if np.count_nonzero(differs := vertex.corner != tangent.corner) > 1
        ]
        predicted.sort(key=lambda pair: pair[0])
        near = [corner for excess, corner in predicted if excess < tangent.scale][:_EXTRA_VERTICES]
        corners = [corner for _, corner in predicted] if self.all_corners else near
        corners = [*corners, self.profile.worst.corner]
        found = yield from self.response.many(tangent.point, np.array(corners, dtype=float))
        return [Trial(corner, margin) for corner, margin in zip(corners, found, strict=True)]

    def _check_rivals(self, tangent: Tangent, trials: list[Trial]) -> Search[None]:
        """A corner that passes here may fail sooner in another direction, if its slopes differ."""
        space = self.response.space
        is_vertex = [
            ((t.corner == space.corner_low) | (t.corner == space.corner_high)) for t in trials
        ]
        rivals = [
            trial
            for trial, at_bound in zip(trials, is_vertex, strict=True)
            if (differs := trial.corner != tangent.corner).any() and at_bound[differs].all()
        ]
        corners = np.array([tangent.corner, *(rival.corner for rival in rivals)], dtype=float)
        own, *centres = yield from self.response.many(self.origin, corners)
        radius = max(float(np.linalg.norm(tangent.point)), _SMALL_SHIFT)
        doubts = []
        for rival, centre in zip(rivals, centres, strict=True):
            slope = (centre - rival.margin) / radius
            change = abs(slope - (own - tangent.margin) / radius)
            sideways = max(2 * change, self.probes.coupling[rival.corner != tangent.corner].max())
            beta = centre / max(np.hypot(slope, sideways), self.probes.floor, 1e-300)
            if beta < min(self._nearest, tangent.beta) - _SMALL_SHIFT / 2:
                doubts.append((beta, rival))
        doubts.sort(key=lambda doubt: doubt[0])
        chosen = [rival for _, rival in doubts][: None if self.all_corners else 2]
        yield from together(self._linearise_rival(tangent, rival) for rival in chosen)

    def _linearise_rival(self, tangent: Tangent, rival: Trial) -> Search[None]:
        gradient = yield from gradient_at(self.response, tangent.point, rival.corner, rival.margin)
        beta = plane_distance(tangent.point, rival.margin, gradient)
        if scale := float(np.linalg.norm(gradient)):
            direction = -gradient / scale
            reach = _RIVAL_REACH if direction @ tangent.direction < 0.9 else -_SMALL_SHIFT / 4
            if beta < tangent.beta + reach:
                self.pending.append(Start(rival.corner, direction, beta, scale))

    def _check_other_side(self, tangent: Tangent) -> Search[None]:
        """Mismatch fails in both tails: try the opposite point, and the mirror image."""
        if tangent.beta <= 0 or tangent.status == "beyond":
            return
        points = [-tangent.point]
        if scale := np.linalg.norm(self.probes.gradient):
            axis = self.probes.gradient / scale
            if 0.1 < abs(axis @ tangent.direction) < 0.85:
                points.append(2 * (axis @ tangent.point) * axis - tangent.point)
        centre = yield from self.response.at(self.origin, tangent.corner)
        for point in points:
            yield from self._try_point(point, tangent.corner, centre / 2)

    def _try_bend(self) -> Search[None]:
        """On a strongly curved boundary, a search along the gradient can end on a saddle."""
        if not self.found:
            return
        nearest = min(self.found, key=lambda tangent: tangent.beta)
        direction, bend = self.probes.bend(1 if nearest.beta >= 0 else -1)
        # A bend along the way to the boundary is part of the search already.
        sideways = 1 - (direction @ nearest.direction) ** 2
        if (
            nearest.status == "found"
            and bend * sideways * abs(nearest.beta) > _STRONG_BEND * nearest.scale
        ):
            self.curved = True
            for sign in (1, -1):
                turned = nearest.direction + 0.7 * sign * direction
                point = nearest.beta * turned / np.linalg.norm(turned)
                yield from self._try_point(point, nearest.corner, 0.0, np.sign(nearest.beta))

    def _try_point(
        self, point: Array, corner: Array, below: float, side: float = 1
    ) -> Search[None]:
        """Start a search from a point if its margin is below this."""
        radius = float(np.linalg.norm(point))
        if radius and not self._is_known(corner, side * point / radius):
            margin = yield from self.response.at(point, corner)
            if not side * margin >= below:
                self.pending.append(Start(corner, side * point / radius, side * radius))

    def _wide_starts(self) -> Search[list[Start]]:
        """For a margin that is flat near the centre: look far out, and at other corners."""
        space, directions = self.response.space, self.probes.directions
        side = 1 if self.profile.worst.margin >= 0 else -1
        others = [vertex.corner for vertex in self.profile.vertices] or [
            space.corner_low,
            space.corner_high,
        ]
        corners = [self.profile.worst.corner, *(others if self.probes.coupling.any() else [])]
        for corner in corners:
            centre = yield from self.response.at(self.origin, corner)
            for radius in _WIDE_RADII:
                points = radius * np.vstack([directions, -directions])
                found = yield from self.response.many(points, corner)
                changes = np.nan_to_num(side * (found - centre))
                if np.abs(changes).max() > self.probes.floor:
                    return [Start(corner, side * points[changes.argmin()] / radius, side * radius)]
        return []
