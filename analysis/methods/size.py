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
from analysis.problem.model import Problem

# Nominal design only prepares centering, so it need not be polished.
_ROUGH_TOLERANCE = 2e-3


def run(problem: Problem, evaluator: Evaluator, options: CenterOptions) -> Centered:
    space = Space(problem)
    entry = sizing.enter_constraints(problem, evaluator, space)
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
    result=Centered,
    run=run,
    report=center.report,
    estimate=estimate,
    needs=("design", "statistical", "specifications"),
)
