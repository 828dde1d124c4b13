"""The statistics that come from the netlists, with no table to fill in."""

from analysis.problem.entries import Entry


class Variation(Entry):
    # Whether the netlists' random calls become statistical parameters, or stay at their means.
    netlist: bool = True
