"""Checking and computing expression trees."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from analysis.problem.errors import InputError, MissingValue, suggest
from analysis.problem.expression import Call, Chain, Name, Node, Number, Signal, Text
from analysis.problem.functions import FUNCTIONS, pointwise
from analysis.problem.wave import EDGES

_OPERATORS = {
    "+": pointwise(np.add),
    "-": pointwise(np.subtract),
    "*": pointwise(np.multiply),
    "/": pointwise(np.divide),
    "^": pointwise(np.power),
}
_KINDS = {"W": "a signal over a sweep", "N": "a number", "E": "'rise', 'fall' or 'either'"}


def compute(node: Node, values: Mapping[str, Any], signals: Mapping[Signal, Any] = {}) -> Any:
    """The value of a checked expression. Names may stand for arrays, to compute many points."""
    with np.errstate(all="ignore"):
        return _compute(node, values, signals)


def compute_number(node: Node, values: Mapping[str, Any], signals: Mapping[Signal, Any]) -> float:
    """One finite number, the magnitude of a complex one, or MissingValue."""
    value = compute(node, values, signals)
    number = float(abs(value) if np.iscomplexobj(value) else value)
    if not np.isfinite(number):
        raise MissingValue("the result is not a finite number")
    return number


def _compute(node: Node, values: Mapping[str, Any], signals: Mapping[Signal, Any]) -> Any:
    match node:
        case Number(value) | Text(value):
            return value
        case Name(name):
            return np.pi if name == "pi" else values[name]
        case Signal():
            return signals[node]
        case Call(function, arguments):
            return FUNCTIONS[function].apply(*(_compute(a, values, signals) for a in arguments))
        case Chain(operands, operators):
            result = _compute(operands[0], values, signals)
            for operator, operand in zip(operators, operands[1:], strict=True):
                result = _OPERATORS[operator](result, _compute(operand, values, signals))
            return result


def check_is_number(node: Node, *, swept: bool) -> None:
    """Refuse an expression that cannot give one number. `swept` says that signals are waves."""
    kind = _kind(node, swept)
    if kind == "W":
        raise InputError("this gives a whole waveform: make it a number with at(), max() or avg()")
    if kind == "E":
        raise InputError("this gives a text, not a number")


def _kind(node: Node, swept: bool) -> str:
    match node:
        case Text(value):
            if value not in EDGES:
                raise InputError(f"'{value}' should be {_KINDS['E']}")
            return "E"
        case Signal(kind):
            return "W" if swept and kind != "op" else "N"
        case Chain(operands):
            kinds = {_kind(operand, swept) for operand in operands}
            if "E" in kinds:
                raise InputError("a text cannot be used in arithmetic")
            return "W" if "W" in kinds else "N"
        case Call():
            return _kind_of_call(node, [_kind(argument, swept) for argument in node.arguments])
    return "N"


def _kind_of_call(call: Call, kinds: list[str]) -> str:
    name = call.function
    if name not in FUNCTIONS:
        hint = " (write ln or log10)" if name == "log" else suggest(name, FUNCTIONS)
        raise InputError(f"unknown function '{name}'{hint}")
    function = FUNCTIONS[name]
    fewest, most = function.required, len(function.takes)
    if not fewest <= len(kinds) <= most:
        count = f"{fewest}" if fewest == most else f"{fewest} to {most}"
        raise InputError(f"{name}() takes {count} argument{'s' * (most > 1)}, not {len(kinds)}")
    for position, (kind, wanted) in enumerate(zip(kinds, function.takes.upper(), strict=False), 1):
        if kind != wanted and (wanted != "A" or kind == "E"):
            expected = _KINDS.get(wanted, "a number or a signal")
            raise InputError(f"argument {position} of {name}() should be {expected}")
    if name == "group_delay":
        return "W" if len(kinds) == 1 else "N"
    if name in ("min", "max") and len(kinds) == 1:
        return "N"
    if function.gives == "A":
        return "W" if "W" in kinds else "N"
    return function.gives
