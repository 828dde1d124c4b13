"""The preferred values of IEC 60063."""

import math
from typing import Literal

Series = Literal["none", "E6", "E12", "E24", "E48", "E96", "E192"]
_E24 = "10 11 12 13 15 16 18 20 22 24 27 30 33 36 39 43 47 51 56 62 68 75 82 91"


def decade(series: Series) -> list[int]:
    """The values from 100 to below 1000."""
    count = int(series[1:])
    if count <= 24:
        return [10 * int(value) for value in _E24.split()[:: 24 // count]]
    values = (round(100 * 10 ** (place / count)) for place in range(count))
    return [920 if value == 919 else value for value in values]


def neighbours(value: float, series: Series, low: float, high: float, grid: float) -> list[float]:
    """The standard values on either side, inside the bounds and on the grid, the nearest first."""
    if value <= 0:
        return []
    power = math.floor(math.log10(value)) - 2
    every = (float(f"{v}e{p}") for p in range(power - 1, power + 2) for v in decade(series))
    inside = [v for v in every if low * (1 - 1e-12) <= v <= high * (1 + 1e-12)]
    usable = [v for v in inside if not grid or abs(v / grid - round(v / grid)) < 1e-6]
    sides = [v for v in usable if v <= value][-1:] + [v for v in usable if v > value][:1]
    return sorted(sides, key=lambda v: abs(math.log(v / value)))
