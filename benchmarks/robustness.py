"""The share of 20 random starts from which `size` succeeds, on each example."""

import statistics
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

import numpy as np

from analysis.engine.monitor import Stopped
from analysis.engine.space import DesignSpace
from analysis.examples import EXAMPLES
from analysis.problem.validation import validate
from benchmarks._support import run, smallest_distance

STARTS, ENOUGH, NEAR = 20, 3.0, 0.3


def from_random_start(name: str, seed: int) -> tuple[float, int]:
    """The verified smallest distance and the evaluations, from anywhere inside the bounds."""
    document = EXAMPLES[name].document
    space = DesignSpace(validate(document))
    for parameter, value in space.values(np.random.default_rng(seed).random(len(space))).items():
        document["design"][parameter]["start"] = value
    try:
        outcome = run("size", document, EXAMPLES[name].netlists, workers=1, seed=seed)
    except Stopped:
        return -np.inf, 0
    result = outcome.result.as_json()
    return smallest_distance(result) if result["feasible"] else -np.inf, result["evaluations"]


def main() -> None:
    with ProcessPoolExecutor() as pool:
        for name in EXAMPLES:
            seeds = range(100, 100 + STARTS)
            betas, counts = zip(*pool.map(from_random_start, repeat(name), seeds), strict=True)
            print(
                f"{name}: {sum(beta >= ENOUGH for beta in betas)} of {STARTS} reach {ENOUGH:g} "
                f"sigma, {sum(beta >= max(betas) - NEAR for beta in betas)} within {NEAR} of the "
                f"best; sigma {min(betas):.2f}, median {statistics.median(betas):.2f}, best "
                f"{max(betas):.2f}; evaluations median {statistics.median(counts):.0f}, most "
                f"{max(counts)}",
                flush=True,
            )
