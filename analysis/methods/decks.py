"""The decks behind a result, to repeat it in plain ngspice."""

from collections.abc import Mapping

from analysis.engine.space import Space
from analysis.problem.model import Problem
from analysis.problem.numbers import format_spice
from analysis.spice.circuit import Circuit


def nominal_point(problem: Problem, design: Mapping[str, float]) -> dict[str, float]:
    return dict(zip(problem.parameters, Space(problem).points(design)[0].tolist(), strict=True))


def deck_files(circuit: Circuit, point: Mapping[str, float], simulator: str) -> dict[str, str]:
    """By file name: the sizes, and for each testbench its exact deck and ngspice's settings."""
    values = {name.lower(): value for name, value in point.items()}
    sizes = (f".param {name}={format_spice(point[name])}\n" for name in circuit.problem.design)
    files = {"sizes.inc": "* Include this after your own .param lines.\n" + "".join(sizes)}
    for name, bench in circuit.benches.items():
        files[f"{name}/{name}.cir"] = bench.standalone_deck(values)
        remark = f"* Made with {simulator or 'ngspice'}. Run: ngspice -b -r out.raw {name}.cir"
        files[f"{name}/.spiceinit"] = "\n".join([remark, *bench.deck.settings, ""])
    return files
