"""What the results of all sampling methods share, for the yield report."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from analysis.engine.evaluator import Evaluator
from analysis.engine.sampling.samples import Samples
from analysis.engine.worst_case.analysis import Analysis
from analysis.methods.base import Record
from analysis.methods.yields import Yield
from analysis.problem.model import Problem


class SampledYield(Record):
    """The bounds of each Yield are its 95% interval."""

    sampler: str
    samples: int
    overall: Yield
    specs: dict[str, Yield]


class YieldEvidence(Record):
    """Sampled and geometric yield together. A sampling method's result inherits this."""

    sampled: SampledYield
    yield_: Yield = Field(alias="yield")


def evidence(
    problem: Problem,
    evaluator: Evaluator,
    design: Mapping[str, float],
    analysis: Analysis | None,
    samples: Samples,
    sampled: SampledYield,
) -> dict[str, Any]:
    """The keys of a YieldEvidence."""
    return {"sampled": sampled, "yield": sampled.overall}
