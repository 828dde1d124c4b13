"""Pieces of our expression language, with what is known of their values."""

from dataclasses import dataclass, replace

from analysis.problem.errors import InputError

# Definitions that are substituted into each other can double in length at each step.
_LONGEST = 4000
SUM, PRODUCT, SIGNED, POWER, ATOM = range(5)
_RANKS = {"+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT, "^": POWER}
_UNITS = {
    ("V", "*", "A"): "W", ("A", "*", "V"): "W", ("V", "/", "A"): "Ω", ("A", "/", "V"): "S",
    ("V", "/", "s"): "V/s",
}  # fmt: skip


@dataclass(frozen=True)
class Term:
    """`analysis` is the one whose signals it reads, and `rank` how tightly its text binds."""

    text: str
    unit: str = ""
    analysis: str | None = None
    swept: bool = False
    is_complex: bool = False
    # Whether it depends on a simulation, if only through another performance.
    simulated: bool = False
    rank: int = ATOM

    def __post_init__(self) -> None:
        if len(self.text) > _LONGEST:
            raise InputError("it is too long once its definitions are written out")

    def bracketed(self, rank: int) -> str:
        return self.text if self.rank >= rank else f"({self.text})"

    def in_unit(self, unit: str) -> "Term":
        return replace(self, unit=unit)


def _joined(text: str, *parts: Term) -> Term:
    analyses = sorted({part.analysis for part in parts if part.analysis})
    if len(analyses) > 1:
        raise InputError(f"it mixes signals of the analyses {' and '.join(analyses)}")
    return Term(
        text,
        analysis=analyses[0] if analyses else None,
        swept=any(part.swept for part in parts),
        is_complex=any(part.is_complex for part in parts),
        simulated=any(part.simulated for part in parts),
    )


def call(function: str, *arguments: Term, unit: str = "") -> Term:
    text = f"{function}({', '.join(argument.text for argument in arguments)})"
    return _joined(text, *arguments).in_unit(unit)


def real_call(function: str, *arguments: Term, unit: str = "") -> Term:
    return replace(call(function, *arguments, unit=unit), is_complex=False)


def number_call(function: str, *arguments: Term, unit: str = "") -> Term:
    """A call that makes one number of a waveform."""
    if not arguments[0].swept:
        raise InputError(f"'{arguments[0].text[:60]}' is one number, where a waveform is needed")
    return replace(call(function, *arguments, unit=unit), swept=False)


def negated(term: Term) -> Term:
    return replace(term, text=f"-{term.bracketed(POWER)}", rank=SIGNED)


def combined(left: Term, operator: str, right: Term) -> Term:
    rank = _RANKS[operator]
    first, second = left.bracketed(rank + (rank == POWER)), right.bracketed(rank + 1)
    text = f"{first} {operator} {second}" if rank == SUM else f"{first}{operator}{second}"
    return replace(_joined(text, left, right), unit=_unit(left, operator, right), rank=rank)


def _unit(left: Term, operator: str, right: Term) -> str:
    """A factor may stand for anything, such as a resistance, so it leaves the unit open."""
    if operator not in "+-":
        return _UNITS.get((left.unit, operator, right.unit), "")
    units = {term.unit for term in (left, right) if term.simulated or term.unit}
    return units.pop() if len(units) == 1 else ""
