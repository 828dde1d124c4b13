"""Analysis commands. Each is rebuilt from checked parts, since ngspice runs it as a command."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from analysis.problem.errors import InputError

_VALUE = r"(\{[^{}]*\}|'[^']*'|[^\s{}']+)"
_NAME = r"[\w.+\-/:#]+"
_SWEEP = rf"(dec|oct|lin) {_VALUE} {_VALUE} {_VALUE}"
_SOURCE = rf"({_NAME}) {_VALUE} {_VALUE} {_VALUE}"
# For each kind: its pattern, which of its groups are numbers, and an example.
_FORMS = {
    "op": ("", (), "op"),
    "ac": (_SWEEP, (1, 2, 3), "ac dec 20 1 1g"),
    "dc": (_SOURCE, (1, 2, 3), "dc vin 0 3.3 0.01"),
    "tran": (
        rf"{_VALUE} {_VALUE}(?: (?!uic){_VALUE})?(?: (?!uic){_VALUE})?(?: (uic))?",
        (0, 1, 2, 3),
        "tran 1n 1u",
    ),
    "noise": (
        rf"(v\({_NAME}(?:,{_NAME})?\)) ({_NAME}) {_SWEEP}(?: \d+)?",
        (3, 4, 5),
        "noise v(out) vin dec 20 1 1g",
    ),
}


@dataclass(frozen=True)
class Analysis:
    kind: str
    # Each word of the command, and whether it is a value that may depend on parameters.
    words: tuple[tuple[str, bool], ...] = ()

    def command(self, value_of: Callable[[str], float]) -> str:
        """The command with plain numbers."""
        words = [f"{value_of(word):.15g}" if is_value else word for word, is_value in self.words]
        _check_values(self.kind, words)
        return " ".join([self.kind, *words])


def parse_analysis(text: str) -> Analysis:
    cleaned = re.sub(r"\s+", " ", text.strip().lower().removeprefix("."))
    kind, _, rest = re.sub(r"(?<=[(,]) | (?=[,)])", "", cleaned).partition(" ")
    if kind not in _FORMS:
        raise InputError(f"'{text[:60]}' is not one of the analyses {', '.join(_FORMS)}")
    pattern, values, example = _FORMS[kind]
    match = re.fullmatch(pattern, rest, re.ASCII)
    if not match:
        nested = kind == "dc" and len(rest.split()) == 8
        cause = "sweeps two sources; make one a range parameter" if nested else "is not understood"
        raise InputError(f"the analysis '{text[:60]}' {cause}. An example is '{example}'")
    words = ((word, index in values) for index, word in enumerate(match.groups()) if word)
    return Analysis(kind, tuple(words))


def default_names(kinds: Iterable[str]) -> list[str]:
    """`op`, `ac`, then `ac2` and so on."""
    seen: dict[str, int] = {}
    names = []
    for kind in kinds:
        seen[kind] = seen.get(kind, 0) + 1
        names.append(kind if seen[kind] == 1 else f"{kind}{seen[kind]}")
    return names


def _check_values(kind: str, words: list[str]) -> None:
    if kind in ("ac", "noise"):
        count, start, stop = map(float, words[-3:])
        if not (count >= 1 and 0 < start <= stop):
            raise InputError(f"the {kind} analysis needs points, and 0 < start <= stop frequency")
    elif kind == "tran" and not (float(words[0]) > 0 and float(words[1]) > 0):
        raise InputError("the tran analysis needs a step and a stop time above zero")
    elif kind == "dc":
        start, stop, step = map(float, words[1:])
        if step == 0 or (stop - start) * step < 0:
            raise InputError("the step of the dc analysis does not lead from its start to its stop")
