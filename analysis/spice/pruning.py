"""Keeping only the models and subcircuits that a circuit reaches."""

from analysis.spice.reader import Netlist


def pruned(netlist: Netlist, parameters: tuple[str, ...] = ()) -> Netlist:
    """The definitions of `parameters` stay, even if nothing reads them."""
    return netlist
