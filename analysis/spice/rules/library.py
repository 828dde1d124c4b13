"""The rules of each kind of structure. Numbers are positions among the structure's devices."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Check:
    """`at least` and `at most` bound one device's term, and `within` the difference of two."""

    text: str
    term: str
    relation: Literal["at least", "at most", "within", "equal"]
    unit: str = ""
    # The setting that gives the limit.
    threshold: str = ""


CHECKS = {
    "saturation": Check(
        "{0} is saturated: Vds - Vdsat", "headroom", "at least", "V", "saturation_margin"
    ),
    "linear": Check("{0} is a resistor: Vds - Vdsat", "headroom", "at most", "V", "linear_margin"),
    "overdrive": Check("{0} is inverted: Vgs - Vth", "overdrive", "at least", "V", "overdrive"),
    "active": Check("{0} is forward active: Vcb", "vcb", "at least", "V", "collector_reverse_bias"),
    "area": Check("Gate area of {0}", "area", "at least", "m²", "least_area"),
    "length": Check("Length of {0}", "l", "at least", "m", "least_length"),
    "width": Check("Width of {0}", "total_width", "at least", "m", "least_width"),
    "drains": Check("Vds of {0} less that of {1}", "vds", "within", "V", "drain_difference"),
    "gates": Check("Vgs of {0} less that of {1}", "vgs", "within", "V", "gate_difference"),
    "lengths": Check("{0} and {1} have one length", "l", "equal"),
    "widths": Check("{0} and {1} have one width", "total_width", "equal"),
    "ratio": Check("The widths of {2} and {3} are as those of {0} and {1}", "total_width", "equal"),
}


@dataclass(frozen=True)
class Demand:
    check: str
    positions: tuple[int, ...]
    # In place of the check's own. Such a demand goes before a general one on the same device.
    threshold: str = ""


def _each(checks: str, *positions: int, threshold: str = "") -> list[Demand]:
    return [Demand(check, (at,), threshold) for at in positions for check in checks.split()]


def _between(checks: str, *positions: int) -> list[Demand]:
    return [Demand(check, positions) for check in checks.split()]


def _saturated(*positions: int, overdrive: str = "") -> list[Demand]:
    inverted = _each("overdrive", *positions, threshold=overdrive)
    return _each("saturation", *positions) + inverted + _each("area length width", *positions)


def _resistive(*positions: int) -> list[Demand]:
    return _each("linear overdrive", *positions)


_MIRROR = _between("lengths drains", 0, 1) + _saturated(0, 1, overdrive="mirror_overdrive")
_PAIR = _between("lengths widths drains gates", 0, 1) + _saturated(0, 1, overdrive="pair_overdrive")
_CASCODES = _between("lengths", 2, 3) + _between("ratio", 0, 1, 2, 3) + _saturated(2, 3)

RULES: dict[str, list[Demand]] = {
    "current_source": _saturated(0),
    "resistor": _resistive(0),
    "simple_current_mirror": _MIRROR,
    # It has only the rules of its mirrors.
    "current_mirror_bank": [],
    "level_shifter": _between("lengths", 0, 1) + _saturated(0, 1),
    "differential_pair": _PAIR,
    # A latch leaves saturation by design.
    "cross_coupled_pair": _between("lengths widths", 0, 1) + _each("area length width", 0, 1),
    "cascode_pair": _saturated(0, 1),
    "voltage_reference_1": _resistive(0) + _saturated(1),
    "voltage_reference_2": _saturated(0, 1),
    "current_mirror_load": _resistive(0) + _saturated(1),
    "cascode_current_mirror": _MIRROR + _CASCODES,
    "wide_swing_cascode_current_mirror": _MIRROR + _CASCODES,
    "four_transistor_current_mirror": _between("lengths drains", 0, 1)
    + _resistive(0, 1)
    + _CASCODES,
    "wilson_current_mirror": [d for d in _MIRROR if d.check != "drains"] + _saturated(2),
    "improved_wilson_current_mirror": _MIRROR + _CASCODES,
    "differential_stage": _PAIR + _saturated(2),
    "bipolar_current_mirror": _each("active", 0, 1),
    "bipolar_differential_pair": _each("active", 0, 1),
}
