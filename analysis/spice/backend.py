"""Computing batches of points on this machine, with a simulator process for each core."""

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from analysis.problem.computed import Computed, Mask, compute_formulas, with_dependencies
from analysis.problem.errors import Fault, InputError, MissingValue
from analysis.problem.interpreter import compute_number
from analysis.problem.wave import Array
from analysis.spice.circuit import Circuit
from analysis.spice.pool import ProcessPool
from analysis.spice.simulation import Simulation, simulate

_TICK_SECONDS = 0.2
_WARM_DECKS_PER_WORKER, _MOST_WARM_DECKS_PER_WORKER = 4, 12


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class Plan:
    """The vectors to fetch, by testbench and analysis, and all outputs that they give."""

    vectors: dict[str, dict[str, list[str]]]
    outputs: list[str]
    circuit: Circuit


@dataclass
class _Point:
    values: dict[str, float] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    simulations: dict[str, Simulation] = field(default_factory=dict)


def plan_for(circuit: Circuit, wanted: list[str]) -> Plan:
    """Only the analyses that are needed run; other measures on the same analyses come free."""
    problem, measurements = circuit.problem, circuit.measurements
    needed = [name for name in with_dependencies(problem, wanted) if name in measurements]
    analyses = set().union(*(measurements[name].analyses for name in needed))
    outputs: list[str] = []
    vectors: dict[str, dict[str, list[str]]] = {}
    for name in problem.output_order:
        measurement = measurements.get(name)
        if set(problem.dependencies[name]) - set(outputs):
            continue
        if measurement and not measurement.analyses <= analyses:
            continue
        outputs.append(name)
        for probe in measurement.probes.values() if measurement else ():
            assert measurement
            names = vectors.setdefault(measurement.bench, {}).setdefault(probe.analysis, [])
            names += [
                vector for vector in (probe.plus, probe.minus) if vector and vector not in names
            ]
    return Plan(vectors, outputs, circuit)


class LocalBackend:
    def __init__(self, circuit: Circuit, workers: int | None = None) -> None:
        self.circuit = circuit
        self.workers = workers or available_cores()
        self.pool = ProcessPool(self.workers * _WARM_DECKS_PER_WORKER)
        self._threads = ThreadPoolExecutor(self.workers, thread_name_prefix="simulation")
        self._plans: dict[tuple[bytes, tuple[str, ...]], Plan] = {}
        self._circuits: dict[tuple[str, ...], Circuit] = {(): circuit}
        self._column = {name: index for index, name in enumerate(circuit.problem.outputs)}
        self._loaded: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown(cancel_futures=True)
        self.pool.close()

    @property
    def simulator(self) -> str:
        commands = {f"command {bench.command}" for bench in self.circuit.commands.values()}
        return ", ".join(filter(None, [self.pool.version, *sorted(commands)]))

    def canonical(self, sections: Sequence[str]) -> tuple[str, ...]:
        variant = self.circuit.with_sections(sections)
        key = next((k for k, known in self._circuits.items() if known is variant), tuple(sections))
        self._circuits[key] = variant
        # Sizing comes back to each section at every step, and a model library is slow to load.
        decks = min(len(self._circuits) * len(variant.benches), _MOST_WARM_DECKS_PER_WORKER)
        self.pool.capacity = max(self.pool.capacity, self.workers * decks)
        return key

    def section_warnings(self, sections: Sequence[str]) -> list[str]:
        return self.circuit.section_warnings(sections)

    def compute(
        self,
        points: Array,
        wanted: Mask,
        tick: Callable[[int], None],
        sections: Sequence[tuple[str, ...]] = (),
    ) -> Computed:
        """`tick` hears how many points are done, and may raise to abandon the batch."""
        computed = Computed.empty(*wanted.shape)
        if not self.circuit.measurements:
            compute_formulas(self.circuit.problem, points, computed)
            return computed
        abandon = threading.Event()
        # A short queue keeps every core busy without holding the waveforms of a whole batch.
        queue: deque[Future[_Point]] = deque()
        refusals: dict[str, Fault] = {}
        try:
            for row in range(len(points)):
                for ahead in range(row + len(queue), min(row + 4 * self.workers, len(points))):
                    plan = self._plan(wanted[ahead], sections[ahead] if sections else ())
                    queue.append(self._threads.submit(self._point, points[ahead], plan, abandon))
                tick(row)
                while not wait([queue[0]], _TICK_SECONDS).done:
                    tick(row)
                self._record(row, queue.popleft().result(), computed, refusals)
        finally:
            abandon.set()
            for future in queue:
                future.cancel()
        if never_loaded := [fault for name, fault in refusals.items() if name not in self._loaded]:
            raise InputError(*dict.fromkeys(never_loaded))
        return computed

    def _plan(self, wanted: Mask, sections: tuple[str, ...]) -> Plan:
        key = wanted.tobytes(), sections
        if key not in self._plans:
            names = [name for name, column in self._column.items() if wanted[column]]
            self._plans[key] = plan_for(self.circuit.with_sections(sections), names)
        return self._plans[key]

    def _point(self, point: Array, plan: Plan, abandon: threading.Event) -> _Point:
        problem, result = self.circuit.problem, _Point()
        values = dict(zip(map(str.lower, problem.parameters), point.tolist(), strict=True))
        for name, vectors in plan.vectors.items():
            if command := plan.circuit.commands.get(name):
                result.simulations[name] = command.simulate(values, abandon)
                continue
            bench = plan.circuit.benches[name]
            result.simulations[name] = simulate(bench, vectors, values, self.pool, abandon)
        for name in plan.outputs:
            try:
                value = _output(plan.circuit, name, values, result)
            except MissingValue as missing:
                value, result.reasons[name] = np.nan, str(missing)
            result.values[name] = values[name.lower()] = value
        return result

    def _record(
        self, row: int, point: _Point, computed: Computed, refusals: dict[str, Fault]
    ) -> None:
        for name, value in point.values.items():
            computed.values[row, self._column[name]] = value
            computed.known[row, self._column[name]] = True
        computed.reasons |= {(row, self._column[n]): why for n, why in point.reasons.items()}
        computed.simulations += len(point.simulations)
        for name, simulation in point.simulations.items():
            notes = (f"{name}: {note}" for note in simulation.notes)
            computed.notes += [note for note in notes if note not in computed.notes][:20]
            if simulation.failures:
                computed.breakdowns[row] = f"{name}: {next(iter(simulation.failures.values()))}"
            if simulation.load_fault:
                refusals.setdefault(name, simulation.load_fault)
            else:
                self._loaded.add(name)


def _output(circuit: Circuit, name: str, values: dict[str, float], point: _Point) -> float:
    problem = circuit.problem
    for other in problem.dependencies[name]:
        if other in point.reasons:
            raise MissingValue(point.reasons[other])
    signals = {}
    if measurement := circuit.measurements.get(name):
        for signal, probe in measurement.probes.items():
            signals[signal] = point.simulations[measurement.bench].read(probe)
    return compute_number(problem.outputs[name].tree, values, signals)
