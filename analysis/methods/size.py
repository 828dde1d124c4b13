"""`size`: nominal design, then centering."""

from analysis.engine.evaluator import Evaluator
from analysis.engine.sizing.centering import verification_cost
from analysis.engine.sizing.cost import Cost
from analysis.engine.sizing.descent import Rules
from analysis.engine.sizing.nominal import approach
from analysis.engine.space import Space
from analysis.methods import center, nominal, sizing, verification
from analysis.methods.base import Method
from analysis.methods.center import Centered, CenterOptions
from analysis.methods.reporting.wording import listed
from analysis.problem.model import Problem

# Nominal design only prepares centering, so it need not be polished.
_ROUGH_TOLERANCE = 2e-3


class Sized(Centered):
    global_search: sizing.GlobalSearch | None = None


def run(problem: Problem, evaluator: Evaluator, options: CenterOptions) -> Sized:
    space = Space(problem)
    entry = sizing.enter_from_anywhere(problem, evaluator, space, options.seed)
    centered = _size_from(evaluator, space, options, entry)
    warnings = [_account(entry.search)] if entry.search else []
    own = {"global_search": entry.search, "warnings": warnings + centered.warnings}
    return Sized(**dict(centered) | own)


def _account(search: sizing.GlobalSearch) -> str:
    outcome = (
        "found the design from which sizing began"
        if search.design
        else "found no design with every value, so sizing began at the start"
    )
    return (
        f"the start gave no value for {listed(search.missing)}. "
        f"A global search of {search.evaluations:,} evaluations {outcome}"
    )


def _size_from(
    evaluator: Evaluator, space: Space, options: CenterOptions, entry: sizing.Entry
) -> Centered:
    rules = Rules(Cost("exponential", nominal.SHARPNESS), options.curve, _ROUGH_TOLERANCE)
    if not entry.feasible:
        return center.centre_from(evaluator, space, options, entry, entry.unit, [])
    reserve = verification_cost(space)
    with verification.room_for(options.verify, evaluator):
        unit, iterations = approach(evaluator, space, entry.unit, rules, options.max_steps, reserve)
    return center.centre_from(evaluator, space, options, entry, unit, iterations)


def estimate(problem: Problem, options: CenterOptions) -> int:
    return center.estimate(problem, options) + 4 * (
        len(problem.design) + len(problem.specifications)
    )


METHOD = Method(
    name="size",
    title="Size for yield",
    summary="Find sizes that meet every specification with the most sigma to spare.",
    options=CenterOptions,
    result=Sized,
    run=run,
    report=center.report,
    estimate=estimate,
    needs=("design", "statistical", "specifications"),
    choices=center.choices,
)
