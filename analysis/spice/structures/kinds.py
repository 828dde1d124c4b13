"""The kinds of structure, and what one found in a circuit looks like."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    title: str
    # In the order of a structure's devices. In a bank the last role repeats.
    roles: tuple[str, ...]


_MIRROR = ("reference", "output")
_CASCODED = (*_MIRROR, "reference cascode", "output cascode")
_PAIR = ("first", "second")
_STACK = ("lower", "upper")

KINDS = {
    "current_source": Kind("Current source", ("transistor",)),
    "resistor": Kind("Resistor", ("transistor",)),
    "simple_current_mirror": Kind("Simple current mirror", _MIRROR),
    "current_mirror_bank": Kind("Current mirror bank", _MIRROR),
    "level_shifter": Kind("Level shifter", _MIRROR),
    "differential_pair": Kind("Differential pair", _PAIR),
    "cross_coupled_pair": Kind("Cross-coupled pair", _PAIR),
    "cascode_pair": Kind("Cascode pair", _STACK),
    "voltage_reference_1": Kind("Voltage reference 1", _STACK),
    "voltage_reference_2": Kind("Voltage reference 2", _STACK),
    "current_mirror_load": Kind("Current mirror load", _STACK),
    "cascode_current_mirror": Kind("Cascode current mirror", _CASCODED),
    "wide_swing_cascode_current_mirror": Kind("Wide-swing cascode current mirror", _CASCODED),
    "four_transistor_current_mirror": Kind("4-transistor current mirror", _CASCODED),
    # In both Wilson mirrors the reference is the lower diode, and its cascode stands on it.
    "wilson_current_mirror": Kind("Wilson current mirror", _CASCODED[:3]),
    "improved_wilson_current_mirror": Kind("Improved Wilson current mirror", _CASCODED),
    "differential_stage": Kind("Differential stage", (*_PAIR, "tail")),
    "bipolar_current_mirror": Kind("Bipolar current mirror", _MIRROR),
    "bipolar_differential_pair": Kind("Bipolar differential pair", _PAIR),
}


@dataclass(frozen=True)
class Structure:
    kind: str
    # nmos, pmos, npn or pnp.
    polarity: str
    # Paths, in the order of the kind's roles.
    devices: tuple[str, ...]
    # For each device, the paths of the other fingers in parallel with it.
    parallel: tuple[tuple[str, ...], ...]
    parts: tuple["Structure", ...] = ()

    @property
    def name(self) -> str:
        return f"{self.kind}:{','.join(self.devices)}"

    @property
    def title(self) -> str:
        return KINDS[self.kind].title

    @property
    def roles(self) -> tuple[str, ...]:
        """One for each device."""
        roles = KINDS[self.kind].roles
        return roles + roles[-1:] * (len(self.devices) - len(roles))
