"""Keeping ngspice's own random numbers out, so that a point always gives the same values."""

import re

from analysis.spice.lines import Line

_CALL = re.compile(r"(?<![\w.])(a?gauss|a?unif|limit|sgauss|sunif)\s*\(")
_UNCONTROLLABLE = re.compile(r"(?<![\w.])(?:(trnoise|trrandom)\b|(rnd|rand|random|white)\s*\()")


def freeze(line: Line) -> Line:
    """The line with each random call replaced by its nominal value."""
    text = line.text
    if match := _UNCONTROLLABLE.search(text):
        raise line.error(
            f"{match[1] or match[2]} gives other values in every simulation, so no result could "
            "be repeated: remove it, or make it a statistical parameter"
        )
    # From right to left, so that positions stay valid and inner calls go first.
    for call in reversed(list(_CALL.finditer(text))):
        arguments, end = _arguments(text, call.end(), line)
        # With three arguments, limit() is the clamp of PSpice and LTspice.
        if call[1] != "limit" or len(arguments) == 2:
            nominal = "0" if call[1] in ("sgauss", "sunif") else arguments[0].strip()
            text = f"{text[: call.start()]}({nominal}){text[end:]}"
    return line if text == line.text else line.saying(text)


def _arguments(text: str, start: int, line: Line) -> tuple[list[str], int]:
    arguments, depth, begin = [], 0, start
    for position in range(start, len(text)):
        character = text[position]
        if character in ",)" and depth == 0:
            arguments.append(text[begin:position])
            begin = position + 1
            if character == ")":
                return arguments, begin
        depth += (character == "(") - (character == ")")
    raise line.error("a closing bracket is missing")
