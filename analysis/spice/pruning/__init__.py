"""Keeping only the models and subcircuits that a circuit reaches."""

from collections.abc import Iterable
from dataclasses import replace

from analysis.spice.lines import Line
from analysis.spice.pruning.reach import reached
from analysis.spice.reader import Netlist


def pruned(netlist: Netlist, parameters: Iterable[str] = ()) -> Netlist:
    """Definitions named in `parameters` stay, even if nothing in the netlist reads them."""
    readers = [
        line.text
        for name, lines in vars(netlist).items()
        if name != "circuit" and isinstance(lines, list)
        for line in lines
        if isinstance(line, Line)
    ]
    return replace(netlist, circuit=reached(netlist.circuit, [*parameters, *readers]))
