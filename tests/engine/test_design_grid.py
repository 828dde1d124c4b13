import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.engine.programs import Polytope
from analysis.engine.sizing.grid import is_coarse, neighbours, onto_grid
from analysis.engine.space import Space
from analysis.problem.validation import validate

SPACE = Space(
    validate(
        {
            "format": 1,
            "name": "Grid",
            "design": {
                "W": {"start": 2, "min": 1, "max": 100, "scale": "log", "grid": 0.01},
                "fingers": {"start": 1, "min": 1, "max": 8, "grid": 1},
                "bias": {"start": 0, "min": -1, "max": 1},
                "r": {"start": 10, "min": 10, "max": 50, "grid": 5},
            },
            "statistical": {
                "local": {"mean": 0, "sigma": "1 / sqrt(w * fingers)"},
                "sheet": {"mean": "r", "sigma": 0.5},
                "shared": {"mean": 0, "sigma": 2},
            },
            "performances": {"sum": {"formula": "W + bias + local + sheet + shared", "min": 0}},
        }
    )
)
DESIGN = SPACE.design
START = SPACE.problem.start


def test_neighbours_lie_one_place_away_and_inside_the_bounds():
    unit = DESIGN.normalise(START)
    found = [DESIGN.values(neighbour) for neighbour in neighbours(DESIGN, unit)]
    assert found == [START | by for by in ({"W": 1.99}, {"W": 2.01}, {"fingers": 2}, {"r": 15})]
    assert is_coarse(DESIGN, unit).tolist() == [False, True, False, True]


@given(st.integers(0, 10_000))
def test_no_neighbour_is_better_than_a_step_put_on_the_grid(seed):
    generator = np.random.default_rng(seed)
    unit, step = DESIGN.snap(generator.uniform(0.3, 0.7, 4)), generator.uniform(-0.2, 0.2, 4)
    row = generator.normal(size=(1, 4)) * [0, 1, 0, 1]
    region = Polytope(row, -row @ step, -unit, 1 - unit)

    def merit(move):
        return float((move - step) @ (move - step))

    best = onto_grid(DESIGN, unit, step, region, merit)
    assert DESIGN.snap(best) == pytest.approx(best, abs=1e-12)
    assert region.contains(best - unit)
    inside = [other for other in neighbours(DESIGN, best) if region.contains(other - unit)]
    assert merit(best - unit) <= min(merit(other - unit) for other in inside)


def test_each_spread_follows_the_sizes_that_it_reads():
    for change in ({}, {"W": 8}, {"fingers": 2}, {"r": 20}, {"bias": 1}, {}):
        design = START | change
        local, sheet, shared = SPACE.spreads(design)
        assert local.sigma == pytest.approx((design["W"] * design["fingers"]) ** -0.5)
        assert (sheet.mean, shared.sigma) == (design["r"], 2)
