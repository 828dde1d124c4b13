"""For a value found in a netlist, its entry in each table of parameters."""

from typing import Any

Entries = dict[str, dict[str, Any]]


def around(value: float, factor: float) -> tuple[float, float]:
    low, high = sorted((_tidy(value / factor), _tidy(value * factor)))
    return (low, high) if value else (-1.0, 1.0)


def within(value: float, share: float) -> tuple[float, float]:
    width = abs(value) * share or share
    return _tidy(value - width), _tidy(value + width)


def entries(
    value: float,
    unit: str,
    design: tuple[float, float],
    span: tuple[float, float] | None = None,
    sigma: float | None = None,
) -> Entries:
    """By default a value varies by 10% as a range parameter, and by 1% as a statistical one."""
    low, high = span or within(value, 0.1)
    found: Entries = {
        "design": {"start": value, "min": min(design[0], value), "max": max(design[1], value)},
        "range": {"nominal": value, "min": min(low, value), "max": max(high, value)},
        "statistical": {"mean": value, "sigma": sigma or _tidy(abs(value) / 100) or 1e-3},
    }
    if found["design"]["min"] > 0 and design[1] >= 3 * design[0]:
        found["design"]["scale"] = "log"
    return {role: entry | ({"unit": unit} if unit else {}) for role, entry in found.items()}


def _tidy(value: float) -> float:
    return float(f"{value:.4g}")
