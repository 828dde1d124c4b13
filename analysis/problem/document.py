"""The problem file: TOML or JSON text, to and from a document of plain tables."""

import json
import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from analysis.problem.errors import Fault, InputError
from analysis.problem.text import decode

Document = dict[str, Any]


def read_text(path: Path) -> str:
    try:
        return decode(path.read_bytes())
    except OSError as error:
        raise InputError(Fault(f"cannot be read: {error.strerror}", file=str(path))) from None


def parse_document(text: str, file: str) -> Any:
    """The tables of a file, as JSON if its name ends in `.json` and as TOML otherwise."""
    # Text pasted from a web page has no-break spaces, which neither format allows between words.
    text = text.replace("\xa0", " ")
    try:
        if file.lower().endswith(".json"):
            return json.loads(text, object_pairs_hook=_without_repeats)
        return tomllib.loads(text)
    except json.JSONDecodeError as error:
        fault = Fault(f"not valid JSON: {error.msg}", line=error.lineno)
    except tomllib.TOMLDecodeError as error:
        fault = _toml_fault(str(error), text)
    except ValueError as error:
        fault = Fault(str(error))
    except RecursionError:
        fault = Fault("the tables are nested too deeply")
    raise InputError(replace(fault, file=file))


def write_document(document: Mapping[str, Any]) -> str:
    """TOML with one line for each row, which `parse_document` reads back as the same document."""
    tables = {name: rows for name, rows in document.items() if isinstance(rows, Mapping)}
    lists = {name: rows for name, rows in document.items() if isinstance(rows, list) and rows}
    parts = [tomli_w.dumps({k: v for k, v in document.items() if k not in tables | lists})]
    for name, rows in tables.items():
        lines = (f"{_key(row)} = {_inline(entry)}\n" for row, entry in rows.items())
        parts.append(f"[{_key(name)}]\n{''.join(lines)}")
    for name, items in lists.items():
        for row in items:
            lines = (f"{_key(key)} = {_inline(value)}\n" for key, value in row.items())
            parts.append(f"[[{_key(name)}]]\n{''.join(lines)}")
    # Escaped, a no-break space is not taken for one that was pasted by accident.
    return "\n".join(part for part in parts if part).replace("\xa0", "\\u00a0")


def locate(error: InputError, text: str, file: str) -> InputError:
    """The error with the file, and the line of each place that can be found in the text."""
    return InputError(
        *(
            fault if fault.file else replace(fault, file=file, line=_line_of(fault.place, text))
            for fault in error.faults
        )
    )


def _line_of(place: tuple[str, ...], text: str) -> int | None:
    position = None
    for depth, key in enumerate(place[:2]):
        # A list's rows have no names: the n-th is the n-th that has a `between`.
        word, count = ("between", int(key)) if depth and key.isdigit() else (re.escape(key), 1)
        pattern = re.compile(rf"""(?:^[ \t]*\[*|[.{{,] ?)["']?({word})["']?\s*[=:.\]]""", re.M)
        found = list(pattern.finditer(text, position or 0))
        if len(found) >= count:
            position = found[count - 1].end(1)
    return None if position is None else text.count("\n", 0, position) + 1


def _toml_fault(message: str, text: str) -> Fault:
    where = re.search(r" \(at line (\d+), column \d+\)", message)
    if not where:
        return Fault(f"not valid TOML: {message}")
    line = int(where[1])
    bare = re.search(r"=\s*([+-]?[\d.]+[a-df-zµμ]\w*)", text.split("\n")[line - 1], re.I)
    hint = f'; a number with a suffix needs quotes, as in "{bare[1]}"' if bare else ""
    return Fault(f"not valid TOML: {message.replace(where[0], '')}{hint}", line=line)


def _without_repeats(pairs: list[tuple[str, Any]]) -> Document:
    table: Document = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key '{key}' is given twice")
        table[key] = value
    return table


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(k)} = {_inline(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").removesuffix("\n")
