"""A problem joined with its netlists, with every name checked before anything is simulated."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from analysis.problem import expression
from analysis.problem.entries import Output, Testbench
from analysis.problem.errors import Fault, InputError, suggest
from analysis.problem.expression import NOISE_SIGNALS, Signal
from analysis.problem.files import Files
from analysis.problem.interpreter import check_is_number
from analysis.problem.model import Problem
from analysis.problem.spread import spread_at
from analysis.problem.validation import corner_faults, table_of
from analysis.spice.analyses import Analysis, default_names, parse_analysis
from analysis.spice.bindings import bound, check_targets
from analysis.spice.deck import Deck, build_deck
from analysis.spice.hierarchy import Hierarchy
from analysis.spice.own_sections import read_testbench
from analysis.spice.parameters import value_of
from analysis.spice.pruning import pruned
from analysis.spice.reader import Netlist
from analysis.spice.sections import Switches, offered, resolve
from analysis.spice.variation.control import controlled
from analysis.spice.variation.switches import check_switches
from analysis.spice.variation.wiring import Variables

_NOISE_VECTORS = dict(zip(NOISE_SIGNALS, ("onoise_spectrum", "inoise_spectrum"), strict=True))


@dataclass(frozen=True)
class Bench:
    name: str
    netlist: Netlist
    deck: Deck
    hierarchy: Hierarchy
    analyses: Mapping[str, Analysis]
    time_limit: float
    # How many of its random draws no parameter stands for.
    held_draws: int = 0

    def command(self, analysis: str, values: Mapping[str, float]) -> str:
        """`values` maps lower-case parameter names to a point."""
        ours = {name: values[name] for name in self.deck.parameters}
        chosen = self.analyses.get(analysis, Analysis("op"))
        return chosen.command(lambda text: value_of(text, self.deck.definitions, ours))

    def standalone_deck(self, values: Mapping[str, float]) -> str:
        return self.deck.text(values, (self.command(name, values) for name in self.analyses))


@dataclass(frozen=True)
class Probe:
    """Where a signal is read: one vector of an analysis, less another. None is ground."""

    analysis: str
    plus: str | None
    minus: str | None = None


@dataclass(frozen=True)
class Measurement:
    bench: str
    analysis: str
    probes: Mapping[Signal, Probe]

    @property
    def analyses(self) -> set[tuple[str, str]]:
        return {(self.bench, probe.analysis) for probe in self.probes.values()}


@dataclass(frozen=True)
class Circuit:
    problem: Problem
    benches: Mapping[str, Bench]
    measurements: Mapping[str, Measurement]
    warnings: tuple[Fault, ...]
    files: Files = field(repr=False, compare=False)
    switches: Switches = field(default_factory=dict)
    variables: Variables = field(default_factory=Variables, repr=False, compare=False)
    _variants: dict[frozenset[object], "Circuit"] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    @property
    def sections(self) -> list[str]:
        """The library sections that `with_sections` takes by their bare names."""
        return offered(call for bench in self.benches.values() for call in bench.netlist.calls)

    def switches_for(self, sections: Sequence[str]) -> Switches:
        return resolve(sections, [bench.netlist.calls for bench in self.benches.values()])

    def with_sections(self, sections: Sequence[str]) -> "Circuit":
        """The same circuit with other library sections, each given as `ss` or `typical=ss`."""
        switches = self.switches | self.switches_for(sections)
        if switches == self.switches:
            return self
        key: frozenset[object] = frozenset(switches.items())
        if key not in self._variants:
            self._variants[key] = _prepare(self.problem, self.files, switches, self.variables)
        return self._variants[key]

    def section_warnings(self, sections: Sequence[str]) -> list[str]:
        """A corner that moves a parameter which the problem sets itself is milder than it looks."""
        variant = self.with_sections(sections)
        masked = {
            parameter
            for name, bench in self.benches.items()
            for parameter, text in variant.benches[name].deck.overridden.items()
            if bench.deck.overridden.get(parameter) != text
        }
        held = max((bench.held_draws for bench in variant.benches.values()), default=0)
        unknown = (
            f"{held} random variables of {' '.join(sections)} stay at their means, because the "
            "sections that the netlist names do not have them"
        )
        return [unknown] * bool(held) + [
            f"a library section changes {name}, but the problem sets that parameter itself, so "
            "the section's value is not used: give it in a named corner"
            for name in self.problem.parameters
            if name.lower() in masked
        ]


def prepare(problem: Problem, files: Files) -> Circuit:
    """The circuit, or an InputError with every fault found in netlists, measures and corners."""
    circuit = _prepare(problem, files, {}, Variables())
    faults = list(corner_faults(circuit.problem))
    for name, corner in problem.corners.items():
        try:
            circuit.switches_for(corner.sections)
        except InputError as error:
            faults += error.at("corners", name, "sections").faults
    if faults:
        raise InputError(*faults)
    return circuit


def _prepare(problem: Problem, files: Files, switches: Switches, variables: Variables) -> Circuit:
    faults: list[Fault] = []
    benches: dict[str, Bench] = {}
    for name, testbench in problem.testbenches.items():
        try:
            benches[name] = prepare_bench(name, testbench, problem, files, switches, variables)
        except InputError as error:
            faults += error.at("testbenches", name, "netlist").faults
    if faults:
        raise InputError(*dict.fromkeys(faults))
    check_targets(problem, [bench.netlist for bench in benches.values()])
    if not switches:
        check_switches(problem, [bench.deck for bench in benches.values()])
    # Other library sections keep the columns of a point as they are.
    variables.is_closed = True
    measurements: dict[str, Measurement] = {}
    for name, output in problem.outputs.items():
        try:
            if output.testbench:
                measurements[name] = _measurement(output, benches[output.testbench])
        except InputError as error:
            place = (table_of(problem, name), name)
            faults += [
                fault if fault.file else Fault(fault.cause, place + (fault.place or ("measure",)))
                for fault in error.faults
            ]
    idle, absent = _idle_parameters(problem, benches.values())
    if switches:
        # One section need not read every parameter that another does.
        absent = []
    if faults or absent:
        raise InputError(*faults, *absent)
    warnings = [warning for bench in benches.values() for warning in bench.deck.warnings]
    distinct = tuple(dict.fromkeys(warnings + idle))
    return Circuit(
        variables.added_to(problem), benches, measurements, distinct, files, switches, variables
    )


def prepare_bench(
    name: str,
    testbench: Testbench,
    problem: Problem,
    files: Files,
    switches: Switches | None = None,
    variables: Variables | None = None,
) -> Bench:
    """Without `variables` to add them to, the netlist's random draws stay at their means."""
    named = (*problem.parameters, *problem.variation.switches, *testbench.analyses.values())
    netlist = pruned(read_testbench(name, testbench, files, switches), named)
    netlist = bound(netlist, problem)
    varied = controlled(netlist, problem, files, variables or Variables(is_closed=True))
    netlist = varied.netlist
    parameters = dict.fromkeys([*map(str.lower, problem.parameters), *varied.names])
    deck = build_deck(netlist, parameters, testbench.compatibility)
    hierarchy = Hierarchy(list(deck.body))
    if not hierarchy.top.devices:
        raise InputError(f"'{testbench.netlist}' places no device outside a subcircuit")
    for device, line in hierarchy.top.devices.items():
        if device[0] == "x":
            hierarchy.top.definition(line)
    typical = dict.fromkeys(varied.names, 0.0) | typical_point(problem)
    analyses = {}
    own = default_names(line.keyword[1:] for line in netlist.analyses)
    lines = dict(zip(own, netlist.analyses, strict=True))
    for label, text in (testbench.analyses or {k: line.text for k, line in lines.items()}).items():
        try:
            analyses[label] = parse_analysis(text)
            analyses[label].command(lambda word: value_of(word, deck.definitions, typical))
        except InputError as error:
            if testbench.analyses:
                raise error.at("testbenches", name, "analyses", label) from None
            raise lines[label].error(str(error)) from None
    return Bench(name, netlist, deck, hierarchy, analyses, testbench.time_limit, varied.unnamed)


def typical_point(problem: Problem) -> dict[str, float]:
    point = {name.lower(): value for name, value in problem.start.items()}
    point |= {name.lower(): spread_at(p, point).mean for name, p in problem.statistical.items()}
    return point | {name.lower(): p.nominal for name, p in problem.range.items()}


def _measurement(output: Output, bench: Bench) -> Measurement:
    # Any circuit has an operating point, whether or not its netlist asks for one.
    operating_point = next((n for n, a in bench.analyses.items() if a.kind == "op"), ".op")
    known = {"op": operating_point} | {label.lower(): label for label in bench.analyses}
    signals = sorted(expression.signals(output.tree), key=str)
    if output.analysis:
        analysis = known.get(output.analysis.lower())
    elif all(signal.kind == "op" for signal in signals):
        analysis = operating_point
    else:
        analysis = None if len(bench.analyses) > 1 else next(iter(bench.analyses), operating_point)
    if analysis is None:
        what = f"unknown analysis '{output.analysis}'" if output.analysis else "name an analysis"
        cause = f"{what}: the testbench '{bench.name}' has {', '.join(known)}"
        raise InputError(Fault(cause, ("analysis",)))
    kind = bench.analyses[analysis].kind if analysis in bench.analyses else "op"
    check_is_number(output.tree, swept=kind != "op")
    probes = {
        signal: Probe(operating_point, bench.hierarchy.device_vector(*signal.arguments))
        if signal.kind == "op"
        else Probe(analysis, *_vectors(signal, kind, bench.hierarchy))
        for signal in signals
    }
    return Measurement(bench.name, analysis, probes)


def _vectors(signal: Signal, analysis_kind: str, hierarchy: Hierarchy) -> list[str | None]:
    if (signal.kind in NOISE_SIGNALS) != (analysis_kind == "noise"):
        raise InputError(
            "a noise analysis gives output_noise() and input_noise(), and only it does"
        )
    if signal.kind == "v":
        return [hierarchy.node_vector(node) for node in signal.arguments]
    if signal.kind == "i":
        return [hierarchy.current_vector(*signal.arguments)]
    return [_NOISE_VECTORS[signal.kind]]


def _idle_parameters(problem: Problem, benches: Iterable[Bench]) -> tuple[list[Fault], list[Fault]]:
    """Warnings for parameters that nothing reads, and faults for those that no netlist has."""
    decks = [bench.deck for bench in benches]
    trees = [output.tree for output in problem.outputs.values()] + [
        expression.parse(value)
        for parameter in problem.statistical.values()
        for value in parameter.settings.values()
        if isinstance(value, str)
    ]
    read = set().union(*map(expression.names, trees), *(deck.used for deck in decks))
    defined = {name for deck in decks for name in (*deck.parameters, *deck.definitions)}
    idle, absent = [], []
    for name in problem.parameters:
        if name.lower() in read:
            continue
        place = (table_of(problem, name), name)
        if decks and name.lower() not in defined:
            hint = suggest(name, defined)
            absent.append(
                Fault(f"no netlist has a .param {name}, nor does a formula use it{hint}", place)
            )
        else:
            idle.append(Fault(f"the parameter {name} has no effect: nothing reads it", place))
    return idle, absent
