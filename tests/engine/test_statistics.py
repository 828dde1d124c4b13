import numpy as np
import pytest
from scipy import stats

from analysis.engine.space import Space
from analysis.engine.statistics.half_spaces import HalfSpaces
from analysis.problem.validation import validate
from tests.helpers import STANDARD

Z = np.array([-7.0, -2.0, 0.0, 0.5, 3.0, 7.0])


@pytest.mark.parametrize(
    ("settings", "reference"),
    [
        ({"mean": 2, "sigma": "15%", "relative": True, "sigmas": 3}, stats.norm(2, 0.1)),
        (
            {"distribution": "lognormal", "mean": np.exp(0.5), "sigma": np.sqrt(np.e**2 - np.e)},
            stats.lognorm(1),
        ),
        ({"distribution": "uniform", "min": 1, "max": 4}, stats.uniform(1, 3)),
        (
            {"distribution": "Truncated normal", "mean": 1, "sigma": 2, "min": 0},
            stats.truncnorm(-0.5, np.inf, 1, 2),
        ),
        ({"distribution": "exponential", "mean": 3, "min": 1}, stats.expon(1, 2)),
        ({"distribution": "gamma", "mean": 8, "sigma": 4}, stats.gamma(4, scale=2)),
        ({"distribution": "beta", "mean": 4, "sigma": 2, "max": 10}, stats.beta(2, 3, scale=10)),
    ],
)
def test_distributions_match_scipy_into_the_tails(settings, reference):
    space = Space(validate({"statistical": {"s": settings}}))
    expected = np.where(Z < 0, reference.ppf(stats.norm.cdf(Z)), reference.isf(stats.norm.sf(Z)))
    assert space.points({}, Z[:, None])[:, 0] == pytest.approx(expected, rel=1e-6)
    assert space.points({})[0, 0] == pytest.approx(reference.mean())


def test_correlation_and_a_sigma_that_depends_on_the_design():
    problem = validate(
        {
            "design": {"area": {"start": 1, "min": 1, "max": 9}},
            "statistical": {"a": {"mean": 0, "sigma": "6 / sqrt(area)"}, "b": STANDARD},
            "correlations": [{"between": ["a", "b"], "rho": -0.5}],
        }
    )
    mapping = Space(problem).points({"area": 4}, np.eye(2))[:, 1:]
    assert mapping.T @ mapping == pytest.approx(np.array([[9, -1.5], [-1.5, 1]]))


@pytest.mark.parametrize("rho", [-1, -0.5, 0, 0.9, 1])
@pytest.mark.parametrize("distances", [(1, 1.5), (-1, 2), (6, 6)])
def test_union_of_two_half_spaces_matches_quadrature(rho, distances):
    first, second = distances
    directions = np.array([[1, 0, 0], [rho, np.sqrt(1 - rho**2), 0]])
    x = np.linspace(-12, first, 400_001)
    beyond_second = stats.norm.sf((second - rho * x) / max(np.sqrt(1 - rho**2), 1e-9))
    expected = stats.norm.sf(first) + np.trapezoid(stats.norm.pdf(x) * beyond_second, x)
    found = HalfSpaces(directions, np.array(distances, dtype=float)).union_probability()
    assert found == pytest.approx(expected, rel=2e-3)
