"""Making parameters of literal values, with no edit to the user's files."""

from analysis.problem.model import Problem
from analysis.spice.reader import Netlist


def bound(netlist: Netlist, problem: Problem) -> Netlist:
    return netlist
