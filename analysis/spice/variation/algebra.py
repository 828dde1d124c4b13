"""What a netlist's expression comes to, and which random draws can move it."""

import math
import operator
import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from analysis.problem.errors import InputError
from analysis.problem.numbers import parse_number

NAME = re.compile(r"(?<![\w.])[a-z_]\w*")
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?[a-z]*|[a-z_]\w*|\*\*|[<>=!]=|&&|\|\||\S")
# For each operator, how tightly it binds and what it does.
_OPERATORS: dict[str, tuple[int, Callable[..., Any]]] = {
    "||": (1, lambda a, b: bool(a or b)), "&&": (2, lambda a, b: bool(a and b)),
    "==": (3, operator.eq), "!=": (3, operator.ne), "<": (3, operator.lt), ">": (3, operator.gt),
    "<=": (3, operator.le), ">=": (3, operator.ge), "+": (4, operator.add), "-": (4, operator.sub),
    "*": (5, operator.mul), "/": (5, operator.truediv), "**": (7, math.pow), "^": (7, math.pow),
}  # fmt: skip
_SIGN_BINDING = 6
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "exp": math.exp, "sqrt": math.sqrt, "abs": abs, "min": min, "max": max, "pow": math.pow,
    "ln": math.log, "sgn": lambda x: (x > 0) - (x < 0),
    **{sign: action for sign, (_, action) in _OPERATORS.items()},
}  # fmt: skip

# A number, a name, or an operation followed by its operands.
Tree = float | str | tuple[Any, ...]


@dataclass(frozen=True, slots=True)
class Value:
    """`nominal` holds with every draw at zero, and is None where it cannot be told."""

    nominal: float | None = None
    draws: frozenset[Hashable] = frozenset()
    # The constants of value zero that went into it, and those that keep draws out of it.
    zeros: frozenset[str] = frozenset()
    blockers: frozenset[str] = frozenset()

    @property
    def is_constant(self) -> bool:
        return self.nominal is not None and not self.draws

    @property
    def is_zero(self) -> bool:
        return self.nominal == 0 and not self.draws


_NOTHING = Value()


def joined(values: Iterable[Value], nominal: float | None = None) -> Value:
    parts = [part for part in values if part.draws or part.zeros or part.blockers]
    if len(parts) < 2:
        part = parts[0] if parts else _NOTHING
        return Value(nominal, part.draws, part.zeros, part.blockers)
    return Value(
        nominal,
        frozenset().union(*(part.draws for part in parts)),
        frozenset().union(*(part.zeros for part in parts)),
        frozenset().union(*(part.blockers for part in parts)),
    )


def chosen(condition: Value, if_true: Value, if_false: Value) -> Value:
    if not condition.is_constant:
        return joined([condition, if_true, if_false])
    taken, left = (if_true, if_false) if condition.nominal else (if_false, if_true)
    blockers = condition.zeros if (left.draws or left.blockers) and not taken.draws else ()
    zeros = taken.zeros | condition.zeros
    return replace(taken, zeros=zeros, blockers=taken.blockers.union(blockers))


def evaluate(text: str, look_up: Callable[[str], Value]) -> Value:
    return _evaluate(_parse(text), look_up)


def _evaluate(tree: Tree, look_up: Callable[[str], Value]) -> Value:
    if not isinstance(tree, tuple):
        return look_up(tree) if isinstance(tree, str) else Value(tree)
    action, operands = tree[0], [_evaluate(part, look_up) for part in tree[1:]]
    if action in ("?", "ternary_fcn", "if") and len(operands) == 3:
        return chosen(*operands)
    if action not in _FUNCTIONS:
        return joined([*operands, look_up(f"{action}()")])
    whole = joined(operands)
    factors = {"*": operands, "/": operands[:1]}.get(action, [])
    if nothing := [factor for factor in factors if factor.is_zero]:
        zeros = joined(nothing).zeros
        blockers = whole.blockers | zeros if whole.draws or whole.blockers else frozenset()
        return Value(0.0, zeros=zeros, blockers=blockers)
    try:
        return (
            replace(whole, nominal=float(_FUNCTIONS[action](*(o.nominal for o in operands))))
            if all(o.nominal is not None for o in operands)
            else whole
        )
    except (ArithmeticError, TypeError, ValueError):
        return whole


@lru_cache(maxsize=8192)
def _parse(text: str) -> Tree:
    """What cannot be parsed is taken to depend on every name in it, so no draw is ever lost."""
    plain = re.sub(r"['\"]([^'\"]*)['\"]", r"(\1)", text).replace("{", "(").replace("}", ")")
    tokens = ["", *reversed(_TOKEN.findall(plain))]
    try:
        tree = _expression(tokens)
        _expect(tokens, "")
    except (InputError, IndexError, RecursionError):
        names = NAME.findall(text)
        return ("unknown", *names, *(f"{name}()" for name in names))
    return tree


def _expression(tokens: list[str], binding: int = 0) -> Tree:
    """`tokens` is a stack, with the next one last."""
    tree = _operand(tokens)
    while tokens[-1] in _OPERATORS and _OPERATORS[tokens[-1]][0] > binding:
        sign = tokens.pop()
        tree = (sign, tree, _expression(tokens, _OPERATORS[sign][0]))
    if binding == 0 and tokens[-1] == "?":
        tokens.pop()
        if_true = _expression(tokens)
        _expect(tokens, ":")
        return ("?", tree, if_true, _expression(tokens))
    return tree


def _operand(tokens: list[str]) -> Tree:
    token = tokens.pop()
    if token in ("+", "-", "!"):
        return ("==" if token == "!" else token, 0.0, _expression(tokens, _SIGN_BINDING))
    if token == "(":
        tree = _expression(tokens)
        _expect(tokens, ")")
        return tree
    if not NAME.fullmatch(token):
        return parse_number(token, any_unit=True)
    if tokens[-1] != "(":
        return token
    arguments: list[Tree] = []
    while not arguments or tokens[-1] == ",":
        tokens.pop()
        arguments.append(_expression(tokens))
    _expect(tokens, ")")
    return (token, *arguments)


def _expect(tokens: list[str], token: str) -> None:
    if tokens.pop() != token:
        raise InputError(f"'{token}' is missing")
