"""`.param` definitions and the `name=value` pairs on other lines."""

import re
from collections.abc import Mapping

from analysis.problem import expression
from analysis.problem.errors import InputError, MissingValue
from analysis.problem.interpreter import check_is_number, compute_number
from analysis.problem.numbers import parse_number

# Brackets and quotes, or a name followed by a single equals sign.
_MARK = re.compile(r"""[{}()'"]|(?<![\w.])([a-z_]\w*)\s*=(?!=)""")
_MAX_DEFINITION_DEPTH = 60


def split_assignments(text: str) -> tuple[str, list[tuple[str, str]]]:
    """What stands before the first `name=value` pair, and the pairs."""
    depth, quoted, marks = 0, False, []
    for mark in _MARK.finditer(text):
        if mark[0] in "'\"":
            quoted = not quoted
        elif mark[0] in "{(":
            depth += 1
        elif mark[0] in "})":
            depth -= 1
        elif depth <= 0 and not quoted:
            marks.append(mark)
    if not marks:
        return text.strip(), []
    ends = [mark.start() for mark in marks[1:]] + [len(text)]
    pairs = [(m[1], text[m.end() : end].strip(" \t,")) for m, end in zip(marks, ends, strict=True)]
    return text[: marks[0].start()].strip(), pairs


def value_of(
    text: str, definitions: Mapping[str, str], given: Mapping[str, float], depth: int = 0
) -> float:
    """A netlist value such as `10u` or `{tstop/100}`. `given` overrides the definitions."""
    text = re.sub(r"[{}]", lambda brace: "(" if brace[0] == "{" else ")", text.strip("'\""))
    try:
        return parse_number(text, any_unit=True)
    except InputError:
        tree = expression.parse(text)
    check_is_number(tree, swept=False)
    values = dict(given)
    for name in sorted(expression.names(tree) - set(given)):
        if name not in definitions or depth > _MAX_DEFINITION_DEPTH:
            raise InputError(f"the parameter '{name}' has no value")
        values[name] = value_of(definitions[name], definitions, values, depth + 1)
    try:
        return compute_number(tree, values, {})
    except (MissingValue, KeyError):
        raise InputError(f"'{text}' is not a finite number") from None
