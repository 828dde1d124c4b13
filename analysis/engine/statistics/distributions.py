"""Each distribution as a rising map from a standard normal variable: x = F⁻¹(Φ(z))."""

from typing import Any

import numpy as np
from scipy import special

from analysis.problem.spread import Spread
from analysis.problem.wave import Array


def from_normal(spread: Spread, z: Array) -> Array:
    """Each tail is computed from its own side, since Φ(z) rounds to 1 above eight sigma."""
    mean, sigma, low, high = spread.mean, spread.sigma, spread.min, spread.max
    if spread.distribution == "normal":
        return mean + sigma * z
    if spread.distribution == "lognormal":
        variance = np.log1p((sigma / mean) ** 2)
        return mean * np.exp(np.sqrt(variance) * z - variance / 2)
    below, above = special.ndtr(z), special.ndtr(-z)
    if spread.distribution == "uniform":
        return np.where(z < 0, low + (high - low) * below, high - (high - low) * above)
    if spread.distribution == "exponential":
        return low - (mean - low) * special.log_ndtr(-z)
    if spread.distribution == "gamma":
        shape, scale = ((mean - low) / sigma) ** 2, sigma**2 / (mean - low)
        lower, upper = special.gammaincinv(shape, below), special.gammainccinv(shape, above)
        return low + scale * np.where(z < 0, lower, upper)
    if spread.distribution == "beta":
        share = (mean - low) / (high - low)
        total = (mean - low) * (high - mean) / sigma**2 - 1
        a, b = share * total, (1 - share) * total
        lower, upper = special.betaincinv(a, b, below), special.betainccinv(a, b, above)
        return low + (high - low) * np.where(z < 0, lower, upper)
    parent = _truncated(spread)
    return np.where(z < 0, parent.ppf(below), parent.isf(above))


def expected_value(spread: Spread) -> Any:
    """The mean; for a truncated normal, `spread.mean` is that before truncation."""
    return _truncated(spread).mean() if spread.distribution == "truncated_normal" else spread.mean


def _truncated(spread: Spread) -> Any:
    from scipy.stats import truncnorm  # Slow to import, and seldom needed.

    bounds = ((bound - spread.mean) / spread.sigma for bound in (spread.min, spread.max))
    return truncnorm(*bounds, loc=spread.mean, scale=spread.sigma)
