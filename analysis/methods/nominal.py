"""`nominal`: size for the widest margins at the worst range corners, without statistics."""

import numpy as np

from analysis.engine.evaluator import Evaluator
from analysis.engine.margins import value_at
from analysis.engine.sizing.anchors import Anchor
from analysis.engine.sizing.cost import Cost, Form
from analysis.engine.sizing.descent import Rules
from analysis.engine.sizing.nominal import design_nominal, refresh_cost
from analysis.engine.space import Space
from analysis.methods import sizing
from analysis.methods.base import Method, Record, option
from analysis.methods.evaluate import Evaluation, broken_constraints, nominal_values
from analysis.methods.reporting import sizing_sections, tables
from analysis.methods.reporting.blocks import Cell, Column, Report, Section, Table, Verdict
from analysis.methods.reporting.wording import corner_text, limit_text, listed
from analysis.problem.model import Problem
from analysis.problem.wave import Array

# Parameter distances are lengths in the unit cube: a margin of 0.1 is already wide.
SHARPNESS = 30.0
TOLERANCE = 5e-5


class NominalOptions(sizing.SizingOptions):
    cost: Form = option(
        "exponential",
        "Cost",
        "Exponential widens every margin; max-min only the smallest.",
        advanced=True,
    )
    sharpness: float = option(
        SHARPNESS,
        "Sharpness",
        "The factor a in the cost Σ exp(-a·α).",
        advanced=True,
        gt=0,
        le=1000,
    )


class ParameterDistance(Record):
    """`alpha` is null where the value is missing or no design parameter moves it."""

    alpha: float | None
    met: bool
    worst_value: float | None
    corner: dict[str, float]


class NominalResult(Evaluation, sizing.Journey):
    specs: dict[str, ParameterDistance]


def run(problem: Problem, evaluator: Evaluator, options: NominalOptions) -> NominalResult:
    space = Space(problem)
    entry = sizing.enter_constraints(problem, evaluator, space)
    rules = Rules(Cost(options.cost, options.sharpness), options.curve, TOLERANCE)
    found = design_nominal(evaluator, space, entry.unit, rules, options.max_steps * entry.feasible)
    pairs = list(zip(found.anchors, found.slopes, strict=True))
    slopes = {
        anchor.limit.name: row / anchor.scale for anchor, row in pairs if np.isfinite(anchor.margin)
    }
    ending = found.ending if entry.feasible else sizing.NO_FEASIBLE_DESIGN
    return NominalResult(
        **nominal_values(problem, evaluator, space.design.values(found.unit)),
        **sizing.journey(space, entry, found.iterations, ending, slopes),
        specs={anchor.limit.name: _distance(space, anchor, row) for anchor, row in pairs},
        warnings=sizing.design_warnings(space, slopes),
    )


def _distance(space: Space, anchor: Anchor, slopes: Array) -> ParameterDistance:
    value = value_at(anchor.limit, anchor.margin) if np.isfinite(anchor.margin) else None
    return ParameterDistance(
        alpha=anchor.distance if value is not None and slopes.any() else None,
        met=anchor.limit.holds(value),
        worst_value=value,
        corner=space.named_corner(anchor.corner),
    )


def report(problem: Problem, result: NominalResult) -> Report:
    missed = [name for name, spec in result.specs.items() if not spec.met]
    if broken := broken_constraints(problem, result):
        verdict = Verdict(state="fail", text=f"No design was found that meets {listed(broken)}.")
    elif missed:
        verdict = Verdict(
            state="fail", text=f"The best design found still misses {listed(missed)}."
        )
    else:
        text = "Every specification holds over the whole range, before statistical variation."
        verdict = Verdict(state="pass", text=text)
    sections = [
        _specifications(problem, result),
        tables.missing_values(result.reasons),
        tables.sizes(problem, result.design, result.start.design),
        *sizing_sections.search(result.iterations, result.ending, result.gradients),
        tables.constraints(problem, result.constraints, result.start.constraints),
    ]
    return Report(verdict=verdict, sections=sections)


def _specifications(problem: Problem, result: NominalResult) -> Section:
    rows = []
    for limit in problem.specifications:
        spec = result.specs[limit.name]
        values = (
            result.start.performances[limit.output],
            result.performances[limit.output],
            spec.worst_value,
        )
        rows.append(
            [
                Cell(text=limit.name),
                Cell(text=limit_text(limit), value=limit.value),
                *(Cell.quantity(value, limit.unit) for value in values),
                Cell(text="–" if spec.alpha is None else f"{spec.alpha:.3f}", value=spec.alpha),
                Cell.outcome(spec.met),
                Cell(text=corner_text(problem, spec.corner)),
            ]
        )
    numbers = Column.numbers("Limit", "Start", "Final", "Worst corner", "α")
    columns = [
        Column(title="Specification"),
        *numbers,
        Column(title="Result"),
        Column(title="Worst at"),
    ]
    return Section(
        title="Specifications",
        hint="The parameter distance α is how far the sizes can move, as a share of their bounds, "
        "before the limit is reached.",
        blocks=[Table(columns=columns, rows=rows)],
    )


def estimate(problem: Problem, options: NominalOptions) -> int:
    each_step = len(problem.design) + len(problem.specifications) + 2
    return min(options.max_steps, 10) * each_step + 3 * refresh_cost(Space(problem))


METHOD = Method(
    name="nominal",
    title="Size for margin",
    summary="Size for the widest margins at the worst range corners, without statistics.",
    options=NominalOptions,
    result=NominalResult,
    run=run,
    report=report,
    estimate=estimate,
    needs=("design", "specifications"),
)
