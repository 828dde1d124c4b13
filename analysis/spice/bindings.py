"""Making parameters of literal values, with no edit to the user's files."""

from analysis.problem.model import Problem
from analysis.spice.devices import VALUE
from analysis.spice.flat import Device
from analysis.spice.reader import Netlist


def bound(netlist: Netlist, problem: Problem) -> Netlist:
    return netlist


def target_of(device: Device, key: str = VALUE) -> str:
    """The entry of `sets` for a parameter of this device, or for its own value."""
    target = device.name if key in (VALUE, "") else f"{device.name}.{key}"
    return f"{device.subcircuit}/{target}" if device.subcircuit else target
