"""The values of a netlist that could become parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from analysis.problem.errors import InputError
from analysis.problem.numbers import parse_number
from analysis.spice.importing.bounds import around, entries
from analysis.spice.parameters import split_assignments
from analysis.spice.reader import Netlist

ROLES = ("design", "range", "statistical")


@dataclass(frozen=True)
class Candidate:
    name: str
    # One of ".param", "device size", "component value", "supply", "bias source", "temperature".
    kind: str
    # For people: the devices that it sets or that read it, and the line where it stands.
    where: str
    file: str
    line: int | None
    value: float
    unit: str
    # The suggested role, and for each role that it can have, the entry of that table.
    role: str | None
    entries: Mapping[str, Mapping[str, Any]]


def find_candidates(netlist: Netlist) -> Iterator[Candidate]:
    for line in netlist.circuit:
        if line.keyword == ".param" and line.file == netlist.file:
            for name, text in split_assignments(line.rest)[1]:
                try:
                    value = parse_number(text, any_unit=True)
                except InputError:
                    continue
                tables = entries(value, "", around(value, 5))
                yield Candidate(
                    name, ".param", "", line.file, line.number, value, "", "design", tables
                )
