"""The point of a specification's boundary that is nearest to the centre, at one range corner.

Every iterate lies on the boundary, found along its ray, so the search is a quasi-Newton descent
of the radius over directions. Its first step is that of Hasofer and Lind: towards the gradient.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.engine.margins import Response, noise_floor
from analysis.engine.search import Search
from analysis.engine.worst_case.ray import SEARCH_RADIUS, Hit, along_ray
from analysis.problem.wave import Array

# All in sigma: the step of a difference quotient, how near to the boundary a point must be, the
# gain below which no step is tried, and that below which a step needs no new gradient.
GRADIENT_STEP = 0.15
_ON_BOUNDARY = 0.05
_NEGLIGIBLE_GAIN = 0.004
_LAST_GAIN = 0.03
_MAX_ITERATIONS = 15
_MAX_TURN = 1.5

Status = Literal["found", "approximate", "breakdown", "beyond"]


@dataclass(frozen=True)
class Tangent:
    """The margin and its gradient at an evaluated point next to the boundary.

    `beta` is signed: negative where the centre fails. With the status `beyond` it is only how
    far the search looked.
    """

    corner: Array
    point: Array
    margin: float
    gradient: Array
    beta: float
    status: Status

    @property
    def scale(self) -> float:
        """The margin's standard deviation, in the linear model."""
        return float(np.linalg.norm(self.gradient))

    @property
    def direction(self) -> Array:
        """The unit vector towards failure."""
        radius = np.linalg.norm(self.point)
        if radius and (self.status != "found" or not self.scale):
            return self.point / np.copysign(radius, self.beta)
        return -self.gradient / (self.scale or 1.0)


@dataclass(frozen=True)
class Start:
    """Where a search begins: towards failure along `direction`, at about `beta`."""

    corner: Array
    direction: Array
    beta: float
    scale: float = 0.0


def gradient_at(response: Response, point: Array, corner: Array, margin: float) -> Search[Array]:
    """Forward differences, or backward ones where the value ahead is missing."""
    steps = GRADIENT_STEP * np.eye(len(point))
    changes = (yield from response.many(point + steps, corner)) - margin
    if (missing := np.isnan(changes)).any():
        changes[missing] = margin - (yield from response.many(point - steps[missing], corner))
    changes[~(np.abs(changes) > noise_floor(response.limit, margin))] = 0
    return changes / GRADIENT_STEP


def plane_distance(point: Array, margin: float, gradient: Array) -> float:
    """β = (m - g·s) / |g|: the signed distance of the linearized boundary from the centre."""
    scale = np.linalg.norm(gradient)
    return (
        float((margin - gradient @ point) / scale) if scale else float(np.copysign(np.inf, margin))
    )


def nearest_boundary(response: Response, start: Start) -> Search[Tangent]:
    corner, zero = start.corner, np.zeros(len(start.direction))
    centre = yield from response.at(zero, corner)
    if np.isnan(centre):
        return Tangent(corner, zero, centre, zero, 0.0, "breakdown")
    side = 1 if centre >= 0 else -1
    beyond_boundary: list[tuple[float, Array, float]] = []

    def cast(direction: Array, guess: float, slope: float, near: bool = True) -> Search[Hit]:
        def height_at(radius: float) -> Search[float]:
            margin = yield from response.at(radius * direction, corner)
            if side * margin < 0:
                beyond_boundary.append((radius, radius * direction, margin))
            return side * margin

        tolerance = 0.8 * _ON_BOUNDARY
        return (yield from along_ray(height_at, abs(centre), guess, slope, tolerance, near=near))

    direction = side * start.direction
    hit = yield from cast(direction, side * start.beta, start.scale, near=False)
    inverse_hessian, last = np.eye(len(zero)), None
    for _ in range(_MAX_ITERATIONS):
        point, margin = hit.radius * direction, side * hit.height
        gradient = yield from gradient_at(response, point, corner, margin)
        scale = float(np.linalg.norm(gradient))
        if not scale:
            if hit.kind != "crossing" or hit.radius >= SEARCH_RADIUS:
                break
            hit = yield from cast(direction, min(2 * hit.radius + 1, SEARCH_RADIUS), 0.0)
            continue
        normal = -side * gradient / scale
        cosine = float(normal @ direction)
        plane = side * plane_distance(point, margin, gradient)
        on_boundary = hit.kind == "crossing" and abs(hit.height) < _ON_BOUNDARY * scale
        gain = hit.radius * (1 - cosine)
        if on_boundary and gain < _NEGLIGIBLE_GAIN:
            return Tangent(corner, point, margin, gradient, side * plane, "found")
        if hit.kind in ("clear", "breakdown"):
            # With no boundary on this ray, aim at where the gradient puts the nearest part of it.
            goal = point + normal * hit.height / scale
            reach = float(np.linalg.norm(goal))
            farthest = hit.radius if hit.kind == "breakdown" else 1.2 * SEARCH_RADIUS
            if not 0 < plane < farthest and reach > farthest:
                break
            if reach < farthest and (cosine < 0.3 or plane < 0):
                normal, plane = goal / reach, reach
                cosine = float(normal @ direction)
        descent = (normal - cosine * direction) / max(cosine, 0.3)
        if last and on_boundary:
            inverse_hessian = _bfgs(inverse_hessian, direction - last[0], last[1] - descent)
        last = (direction, descent) if on_boundary else None
        turn = inverse_hessian @ descent if cosine > 0.3 else normal - direction
        turn = turn * min(1, _MAX_TURN / (np.linalg.norm(turn) or 1)) if cosine > 0.3 else turn
        # A crossing that the gradient shows to be none sets no mark to beat.
        mark = (
            plane + gain
            if on_boundary
            else hit.radius
            if hit.kind in ("breakdown", "jump")
            else np.inf
        )
        for share in (1.0, 0.45, 0.15):
            turned = direction + share * turn
            turned /= np.linalg.norm(turned)
            facing = float(normal @ turned)
            is_aimed = facing > 0.1 and plane >= 0
            aim = (plane / facing, scale * facing) if is_aimed else (hit.radius, 0.0)
            trial = yield from cast(turned, *aim)
            if _is_nearer(trial, hit, mark):
                break
        else:
            if on_boundary and gain < 2 * _LAST_GAIN:
                return Tangent(corner, point, margin, gradient, side * mark, "found")
            break
        direction, hit = turned, trial
        settled = on_boundary and gain < _LAST_GAIN and mark - hit.root < 1.7 * _LAST_GAIN
        if settled and hit.kind == "crossing":
            point, margin = hit.radius * direction, side * hit.height
            return Tangent(corner, point, margin, gradient, side * hit.root, "found")
    if hit.kind == "crossing" and hit.height >= 0:
        yield from cast(direction, hit.radius + 2 * _ON_BOUNDARY, 0.0)
    # Without convergence, only a point that was seen to fail can bound the distance.
    radius, point, margin = hit.radius, hit.radius * direction, side * hit.height
    status: Status = "breakdown" if hit.kind == "breakdown" and side > 0 else "beyond"
    if beyond_boundary:
        seen = min(beyond_boundary, key=lambda found: found[0])
        if status == "beyond" or seen[0] < radius:
            (radius, point, margin), status = seen, "approximate"
    if radius > SEARCH_RADIUS or (status == "beyond" and hit.kind != "breakdown"):
        radius, status = SEARCH_RADIUS, "beyond"
    return Tangent(corner, point, margin, gradient, side * radius, status)


def _is_nearer(trial: Hit, current: Hit, mark: float) -> bool:
    if trial.kind == "clear":
        return current.kind == "clear" and trial.height < 0.95 * current.height
    return trial.root < mark


def _bfgs(inverse: Array, step: Array, change: Array) -> Array:
    product = step @ change
    # Without clear curvature along the step, a longer step is the better guess.
    if product < 0.1 * step @ step:
        change = change + (0.1 - product / (step @ step)) * step if step.any() else change
        product = step @ change
    if product <= 0:
        return inverse
    projector = np.eye(len(step)) - np.outer(step, change) / product
    return projector @ inverse @ projector.T + np.outer(step, step) / product
