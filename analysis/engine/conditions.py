"""Conditions: library sections and fixed values under which a design is evaluated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from analysis.engine.search import Search, T
from analysis.problem.model import Problem

NOMINAL_NAME = "nominal"


@dataclass(frozen=True)
class Condition:
    """A named corner, library sections, or both. The range parameters it leaves are free."""

    name: str = NOMINAL_NAME
    sections: tuple[str, ...] = ()
    values: Mapping[str, float] = field(default_factory=dict)

    def applied(self, search: Search[T]) -> Search[T]:
        """The same search, with each of its requests made under these sections."""
        try:
            requests = next(search)
            while True:
                answers = yield [replace(r, sections=self.sections) for r in requests]
                requests = search.send(answers)
        except StopIteration as finished:
            result: T = finished.value
            return result


NOMINAL = Condition()


def named(problem: Problem, name: str) -> Condition:
    """A corner of the problem. `nominal` exists even where the problem has none of that name."""
    if name not in problem.corners:
        return NOMINAL
    return Condition(name, problem.corners[name].sections, problem.corner_values(name))


def combined(
    corners: Sequence[Condition], sections: Sequence[tuple[str, ...]], *, crossed: bool
) -> list[Condition]:
    """Side by side, or each corner that has no sections of its own under each of `sections`."""
    if not crossed or not sections:
        listed = [*corners, *(Condition(sections=own) for own in sections)]
    else:
        listed = [corner for corner in corners if corner.sections]
        bare = [corner for corner in corners if not corner.sections] or [NOMINAL]
        listed += [replace(corner, sections=own) for own in sections for corner in bare]
    return list({(c.name, c.sections): c for c in listed}.values())
