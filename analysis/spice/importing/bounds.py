"""For a value found in a netlist, its entry in each table of parameters."""

import math
from typing import Any

Entries = dict[str, dict[str, Any]]
Span = tuple[float, float]
UNLIMITED = (-math.inf, math.inf)


def around(value: float, factor: float) -> Span:
    low, high = sorted((tidy(value / factor), tidy(value * factor)))
    return (low, high) if value else (-1.0, 1.0)


def within(value: float, share: float) -> Span:
    width = abs(value) * share or share
    return tidy(value - width), tidy(value + width)


def overlap(*spans: Span) -> Span:
    return max(low for low, _ in spans), min(high for _, high in spans)


def entries(
    value: float, unit: str, design: Span, *, limits: Span = UNLIMITED, whole: bool = False
) -> Entries:
    """A value varies by 10% as a range parameter, and by 1% as a statistical one."""
    low, high = _holding(value, overlap(design, limits))
    if whole:
        low, high = _holding(value, (max(1, math.ceil(low)), math.floor(high)))
        return {"design": {"start": value, "min": low, "max": high, "grid": 1}}
    least, most = _holding(value, overlap(within(value, 0.1), limits))
    found: Entries = {
        "design": {"start": value, "min": low, "max": high},
        "range": {"nominal": value, "min": least, "max": most},
        "statistical": {"mean": value, "sigma": tidy(abs(value) / 100) or 1e-3},
    }
    if design[0] > 0 and design[1] >= 3 * design[0]:
        found["design"]["scale"] = "log"
    return {role: entry | ({"unit": unit} if unit else {}) for role, entry in found.items()}


def temperature_entries(value: float) -> Entries:
    low, high = _holding(value, (-40.0, 125.0))
    return {
        "range": {"nominal": value, "min": low, "max": high, "unit": "°C"},
        "statistical": {"mean": value, "sigma": 10.0, "unit": "°C"},
    }


def tidy(value: float) -> float:
    return float(f"{value:.4g}")


def _holding(value: float, span: Span) -> Span:
    """The netlist's own value is always allowed."""
    return min(span[0], value), max(span[1], value)
