"""How often the 95% intervals of Monte Carlo hold the known failure probability, in 200 seeds."""

import json
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, get_args

from analysis.engine.evaluator import Evaluator
from analysis.engine.sampling.monte_carlo import Plan, monte_carlo
from analysis.engine.sampling.samplers import Sampler
from analysis.engine.sampling.samples import worst_corners
from analysis.engine.search import solve
from analysis.engine.space import Space
from analysis.engine.worst_case.analysis import find_distances
from analysis.problem.files import MappedFiles
from analysis.problem.validation import validate
from analysis.spice.backend import LocalBackend
from analysis.spice.circuit import prepare

EXACT = Path(__file__).parent.parent / "tests" / "data" / "exact"
RULES = ("count", "width", "target")
_SEEDS, _SAMPLES = 200, 1024


def plan_for(sampler: Sampler, rule: str, failure: float, seed: int, most: int) -> Plan:
    """The width is reached about halfway. The target is the true yield, so that the run stops
    as soon as its interval is wrong."""
    width = 9 * (2 * failure * (1 - failure) / most) ** 0.5 + 6 / most
    return Plan(
        sampler,
        most,
        seed,
        width=width if rule == "width" else None,
        target=1 - failure if rule == "target" else None,
    )


def coverage(document: Mapping[str, Any], failure: float, plans: Iterable[Plan]) -> float:
    circuit = prepare(validate(document), MappedFiles({}))
    space, design, held = Space(circuit.problem), circuit.problem.start, []
    with LocalBackend(circuit) as backend:
        analysis = solve(find_distances(space, design), Evaluator(circuit.problem, backend))
        corners = [worst_corners(distance) for distance in analysis.distances]
        for plan in plans:
            run = monte_carlo(Evaluator(circuit.problem, backend), space, design, corners, plan)
            interval = plan.overall(run.samples)
            held.append(interval.low <= failure <= interval.high)
    return sum(held) / len(held)


def main() -> None:
    for name, known in json.loads((EXACT / "expected.json").read_text()).items():
        if (failure := known.get("failure_probability")) is None:
            continue
        document = tomllib.loads((EXACT / f"{name}.toml").read_text())
        for sampler in get_args(Sampler):
            shares = []
            for rule in RULES:
                plans = (plan_for(sampler, rule, failure, s, _SAMPLES) for s in range(_SEEDS))
                shares.append(f"{rule} {coverage(document, failure, plans):.1%}")
            print(f"{name}, {sampler}: {', '.join(shares)}", flush=True)
