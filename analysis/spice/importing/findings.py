"""What a netlist offers, and the problem that comes of the user's choices."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from analysis.problem.document import Document
from analysis.problem.errors import Fault, InputError, suggest
from analysis.problem.files import Files
from analysis.spice.hierarchy import Hierarchy
from analysis.spice.importing.candidates import ROLES, Candidate, find_candidates
from analysis.spice.reader import read_netlist
from analysis.spice.sections import offered

__all__ = ["ROLES", "Block", "Candidate", "Findings", "document_of", "survey"]

BENCH = "main"


@dataclass(frozen=True)
class Block:
    """The top level (with no name) or one of the user's subcircuits."""

    name: str
    instances: int
    # How many it holds of each kind, such as {"transistor": 5}.
    devices: Mapping[str, int]


@dataclass(frozen=True)
class Findings:
    title: str
    # The name of the testbench, and its entry in the problem.
    bench: str
    testbench: Mapping[str, Any]
    hierarchy: tuple[Block, ...]
    candidates: tuple[Candidate, ...]
    # Name to entry of the performances table.
    performances: Mapping[str, Mapping[str, Any]]
    untranslated: tuple[Fault, ...]
    warnings: tuple[Fault, ...]
    # The library sections that the netlist takes, and those that could stand in for them.
    sections: tuple[str, ...]
    offered_sections: tuple[str, ...]
    statistical_variables: int
    files: tuple[str, ...]

    @property
    def suggested_roles(self) -> dict[str, str]:
        return {found.name: found.role for found in self.candidates if found.role}


def survey(netlist: str, files: Files) -> Findings:
    read = read_netlist(netlist, files)
    top = Hierarchy(read.circuit).top
    return Findings(
        title=read.title,
        bench=BENCH,
        testbench={"netlist": netlist},
        hierarchy=(Block("", 1, {"device": len(top.devices)}),),
        candidates=tuple(find_candidates(read)),
        performances={},
        untranslated=(),
        warnings=tuple(read.warnings),
        sections=tuple(call.section for call in read.calls),
        offered_sections=tuple(offered(read.calls)),
        statistical_variables=0,
        files=tuple(read.sources),
    )


def document_of(
    findings: Findings, roles: Mapping[str, str], performances: Iterable[str]
) -> Document:
    """`roles` maps names of candidates to one of ROLES; any other candidate stays as it is."""
    document: Document = {"testbenches": {findings.bench: findings.testbench}}
    candidates = {found.name: found for found in findings.candidates}
    for name, role in roles.items():
        if name not in candidates:
            raise InputError(f"the netlist offers no '{name[:60]}'{suggest(name, candidates)}")
        if role not in candidates[name].entries:
            raise InputError(f"'{name}' cannot have the role '{role[:20]}'")
        document.setdefault(role, {})[name] = candidates[name].entries[role]
    document["performances"] = {name: findings.performances[name] for name in performances}
    return deepcopy(document)
