"""What of a report may leave the team."""

import re
from collections.abc import Iterable

from analysis.methods.reporting.blocks import Block, Fact, Report, Table, Verdict
from analysis.problem.model import Problem

_HIDDEN = "[hidden]"
_SEVERAL_HIDDEN = re.compile(r"\[hidden\](?:(?:, | and )\[hidden\])+")
_NAME = re.compile(r"(\w+)(?:\.(?:min|max)\b)?")


def public_report(report: Report, problem: Problem, *, with_sizes: bool) -> Report:
    """Built part by part, so that a field added to reports stays private until it is named here."""
    # These are often named after devices. Warnings keep their other words: they bear on trust.
    private = () if with_sizes else (*problem.design, *problem.constraints)
    shown = report.revealing("sizes") if with_sizes else report.revealing()
    return Report(
        verdict=Verdict(state=shown.verdict.state, text=_without(private, shown.verdict.text)),
        facts=[
            Fact(
                label=_without(private, fact.label),
                value=_without(private, fact.value),
                detail=_without(private, fact.detail),
            )
            for fact in shown.facts
        ],
        warnings=list(dict.fromkeys(_without(private, text) for text in shown.warnings)),
        sections=[
            section.model_copy(update={"blocks": [_without_cases(b) for b in section.blocks]})
            for section in shown.sections
        ],
    )


def _without_cases(block: Block) -> Block:
    if not isinstance(block, Table):
        return block
    rows = [[cell.model_copy(update={"case": None}) for cell in row] for row in block.rows]
    return block.model_copy(update={"rows": rows})


def _without(names: Iterable[str], text: str) -> str:
    # One letter tells nothing, and may as well be an article or the prefix of a unit.
    private = {name for name in names if len(name) > 1}
    masked = _NAME.sub(lambda word: _HIDDEN if word[1] in private else word[0], text)
    return _SEVERAL_HIDDEN.sub(_HIDDEN, masked)
