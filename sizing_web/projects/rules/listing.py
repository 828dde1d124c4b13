"""The netlist's text around the devices of structures."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from analysis.problem.text import decode

Place = tuple[str, int]
_CONTEXT_LINES = 4
_WHOLE_UP_TO = 150
_LONGEST_LINE = 240


@dataclass(frozen=True)
class ShownLine:
    # None for a gap.
    number: int | None
    text: str
    # What a structure calls it, if it holds one of its devices.
    key: str = ""


def keys_of(places: Iterable[Place]) -> dict[Place, str]:
    return {place: str(number) for number, place in enumerate(sorted(set(places)), 1)}


def listings(keys: Mapping[Place, str], files: Mapping[str, bytes]) -> dict[str, list[ShownLine]]:
    """By file. A short one is shown whole."""
    shown = {}
    for file in dict.fromkeys(file for file, _ in keys):
        if file in files:
            own = {number: key for (other, number), key in keys.items() if other == file}
            shown[file] = _listing(decode(files[file]).rstrip().split("\n"), own)
    return shown


def _listing(lines: list[str], keys: dict[int, str]) -> list[ShownLine]:
    for number, text in enumerate(lines, 1):
        if text.lstrip().startswith("+") and number - 1 in keys:
            keys[number] = keys[number - 1]
    near = {n + step for n in keys for step in range(-_CONTEXT_LINES, _CONTEXT_LINES + 1)}
    shown: list[ShownLine] = []
    for number, text in enumerate(lines, 1):
        if number in near or len(lines) <= _WHOLE_UP_TO:
            shown.append(ShownLine(number, text[:_LONGEST_LINE], keys.get(number, "")))
        elif not shown or shown[-1].number:
            shown.append(ShownLine(None, "⋮"))
    return shown
