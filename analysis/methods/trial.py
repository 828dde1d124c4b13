"""One point, simulated at once: the values of some outputs and the waveforms that they read."""

import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from analysis.methods.decks import nominal_point
from analysis.methods.reporting.blocks import Figure
from analysis.methods.reporting.figures import axis, label, series_style
from analysis.methods.soundness import sound_part
from analysis.problem import expression
from analysis.problem.computed import with_dependencies
from analysis.problem.errors import Fault, InputError, MissingValue
from analysis.problem.files import Files
from analysis.problem.interpreter import compute_number
from analysis.problem.wave import Array, Wave, decibels, phase
from analysis.spice.backend import plan_for
from analysis.spice.circuit import Circuit
from analysis.spice.library import SimulatorMissing
from analysis.spice.pool import ProcessPool
from analysis.spice.simulation import Simulation, simulate

SECONDS = 20.0
MOST_POINTS = 1000
_PARAMETER_TABLES = ("design", "statistical", "range")
_DEFINING_KEYS = ("testbench", "analysis", "measure", "formula", "unit")
_X_TITLES = {"ac": "Frequency (Hz)", "noise": "Frequency (Hz)", "tran": "Time (s)", "dc": "Sweep"}
_Y_TITLES = {"v": "Voltage (V)", "i": "Current (A)"}


@dataclass(frozen=True)
class Waveform:
    """A signal that a measure reads. `kind` is that of the analysis, such as `ac`."""

    testbench: str
    analysis: str
    kind: str
    signal: expression.Signal
    wave: Wave


@dataclass
class Trial:
    """Each output has a value or a reason. `readings` are the signals that are one number."""

    values: dict[str, float] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    waveforms: list[Waveform] = field(default_factory=list)
    readings: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def try_point(
    circuit: Circuit, point: Mapping[str, float], outputs: Sequence[str], seconds: float = SECONDS
) -> Trial:
    """These outputs and those that they read, at a point that gives every parameter."""
    problem, trial = circuit.problem, Trial()
    values = {name.lower(): value for name, value in point.items()}
    simulations = _simulations(circuit, values, outputs, seconds)
    waveforms = {}
    for name in with_dependencies(problem, outputs):
        signals = {}
        try:
            if measurement := circuit.measurements.get(name):
                bench = circuit.benches[measurement.bench]
                for signal, probe in measurement.probes.items():
                    signals[signal] = read = simulations[bench.name].read(probe)
                    if isinstance(read, Wave):
                        source = (bench.name, probe.analysis, bench.analyses[probe.analysis].kind)
                        waveforms[source, signal] = Waveform(*source, signal, read)
                    elif np.isfinite(read):
                        trial.readings[str(signal)] = float(np.real(read))
            for other in set(problem.dependencies[name]) & set(trial.reasons):
                raise MissingValue(trial.reasons[other])
            value = compute_number(problem.outputs[name].tree, values, signals)
            trial.values[name] = values[name.lower()] = value
        except MissingValue as missing:
            trial.reasons[name] = str(missing)
    trial.waveforms = list(waveforms.values())
    return trial


def _simulations(
    circuit: Circuit, values: Mapping[str, float], outputs: Sequence[str], seconds: float
) -> dict[str, Simulation]:
    deadline, simulations = time.monotonic() + seconds, {}
    with closing(ProcessPool(0)) as pool:
        for name, vectors in plan_for(circuit, list(outputs)).vectors.items():
            left = max(round(deadline - time.monotonic(), 1), 0.1)
            bench = circuit.benches[name]
            bench = replace(bench, time_limit=min(bench.time_limit, left))
            simulations[name] = simulate(bench, vectors, values, pool, threading.Event())
            if fault := simulations[name].load_fault:
                raise InputError(fault)
    return simulations


def try_output(document: Mapping[str, Any], files: Files, table: str, name: str) -> Trial:
    """One performance or constraint at the nominal point. Faults elsewhere do not hinder it."""
    part = sound_part(_needed_for(document, table, name), files)
    if not part.circuit or name not in part.problem.outputs:
        raise InputError(*(_as_placed(fault, document) for fault in part.faults))
    try:
        trial = try_point(part.circuit, nominal_point(part.problem, part.problem.start), [name])
    except SimulatorMissing as missing:
        raise InputError(str(missing)) from None
    kept = sound_part({key: document[key] for key in _PARAMETER_TABLES if key in document}).problem
    given = (parameter for key in _PARAMETER_TABLES for parameter in document.get(key, {}))
    if lost := [parameter for parameter in given if parameter not in kept.parameters]:
        trial.notes.append(f"Left at the netlist's own values, being faulty: {', '.join(lost)}.")
    return trial


def _needed_for(document: Mapping[str, Any], table: str, name: str) -> dict[str, Any]:
    """The parameters, the output and all that it reads, as performances with no limits."""
    rows = {**document.get("constraints", {}), **document.get("performances", {})}
    rows[name] = document[table][name]
    spelling = {other.lower(): other for other in rows}
    needed: dict[str, dict[str, Any]] = {}
    waiting = [name]
    while waiting:
        if (current := waiting.pop()) in needed:
            continue
        row = needed[current] = {k: rows[current][k] for k in _DEFINING_KEYS if k in rows[current]}
        with suppress(InputError):
            tree = expression.parse(str(row.get("measure", row.get("formula", ""))))
            waiting += [spelling[read] for read in expression.names(tree) if read in spelling]
    used = [row.get("testbench") for row in needed.values()]
    benches = {key: bench for key, bench in document.get("testbenches", {}).items() if key in used}
    parameters = {key: document[key] for key in _PARAMETER_TABLES if key in document}
    return parameters | {"testbenches": benches, "performances": needed}


def _as_placed(fault: Fault, document: Mapping[str, Any]) -> Fault:
    table, name, *rest = fault.place if len(fault.place) > 1 else ("", "")
    if table == "performances" and name not in document.get(table, {}):
        return replace(fault, place=("constraints", name, *rest))
    return fault


def waveform_figures(waveforms: Sequence[Waveform]) -> list[Figure]:
    """A figure for each analysis and quantity. An AC response has its magnitude and its phase."""
    figures: dict[tuple[str, ...], Figure] = {}
    for waveform in waveforms:
        wave, kind = waveform.wave, waveform.kind
        curves = {_Y_TITLES.get(waveform.signal.kind, "Noise density (per √Hz)"): wave}
        if kind == "ac":
            with np.errstate(divide="ignore"):
                curves = {"Magnitude (dB)": decibels(wave), "Phase (°)": phase(wave)}
        for title, curve in curves.items():
            layout = {
                "xaxis": axis(_X_TITLES[kind], type="log" if wave.log_x else "linear"),
                "yaxis": axis(title, type="log" if kind == "noise" else "linear"),
                "showlegend": True,
                "height": 260,
            }
            description = f"{title} in {waveform.testbench}, {waveform.analysis}"
            figure = figures.setdefault(
                (waveform.testbench, waveform.analysis, title),
                Figure(description=description, data=[], layout=layout),
            )
            x, y = thinned(curve)
            trace = {"type": "scatter", "mode": "lines", "name": label(str(waveform.signal))}
            points = {"x": x.tolist(), "y": [v if np.isfinite(v) else None for v in y.tolist()]}
            figure.data.append(trace | points | series_style(len(figure.data)))
    return list(figures.values())


def thinned(wave: Wave, most: int = MOST_POINTS) -> tuple[Array, Array]:
    """The ends, and the lowest and highest point of each stretch, so that no spike is lost."""
    y = wave.real
    if len(y) <= most:
        return wave.x, y
    stretches = np.array_split(np.arange(len(y)), most // 2 - 1)
    extremes = [part[pick(y[part])] for part in stretches for pick in (np.argmin, np.argmax)]
    kept = np.unique([0, *extremes, len(y) - 1])
    return wave.x[kept], y[kept]
