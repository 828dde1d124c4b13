"""A table of a document as rows of text, and back with no loss."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from analysis.problem.document import Document
from analysis.problem.errors import Fault, InputError
from sizing_web.projects.tables.schema import Column, Table

# Column key to text. An empty text is an absent key.
Row = dict[str, str]
_FLAGS = {"yes": True, "no": False}


def rows_of(document: Mapping[str, Any], table: Table) -> list[Row]:
    return [_row(entry, table) for entry in _entries(document, table)]


def put_rows(
    document: Document,
    table: Table,
    rows: Sequence[Mapping[str, str]],
    origins: Sequence[int | None] | None = None,
) -> None:
    """Replace the table. A cell that is faulty is kept as typed, but names must be distinct.

    A row keeps the keys that have no column. `origins` gives the index that each row had, for
    those that are renamed; otherwise rows are known by their names.
    """
    before = _entries(document, table)
    indices = {identity(_row(entry, table), table): index for index, entry in enumerate(before)}
    entries = []
    for position, row in enumerate(rows):
        cells = {column.key: row.get(column.key, "").strip() for column in table.columns}
        origin = origins[position] if origins else indices.get(identity(cells, table))
        entries.append(_entry(cells, {} if origin is None else before[origin], table))
    if not entries:
        document.pop(table.key, None)
    elif table.is_named:
        _check_names([entry.get("name", "") for entry in entries], table)
        document[table.key] = {entry.pop("name"): entry for entry in entries}
    else:
        document[table.key] = [
            {"between": [entry.pop("first", ""), entry.pop("second", "")], **entry}
            for entry in entries
        ]


def _entries(document: Mapping[str, Any], table: Table) -> list[dict[str, Any]]:
    """Each row with a key for each of its columns."""
    if table.is_named:
        return [{**entry, "name": name} for name, entry in document.get(table.key, {}).items()]
    return [
        dict(zip(("first", "second"), entry.get("between", ()), strict=False))
        | {key: value for key, value in entry.items() if key != "between"}
        for entry in document.get(table.key, [])
    ]


def identity(row: Mapping[str, str], table: Table) -> tuple[str, ...]:
    return tuple(row.get(key, "") for key in (("name",) if table.is_named else ("first", "second")))


def _row(entry: Mapping[str, Any], table: Table) -> Row:
    return {column.key: _text(entry.get(column.key)) for column in table.columns}


def _entry(cells: Row, old: Mapping[str, Any], table: Table) -> dict[str, Any]:
    """Unchanged cells keep their type and place, so that a diff shows only what was edited."""
    entry = dict(old)
    for column in table.columns:
        text = cells[column.key]
        if text and text != _text(old.get(column.key)):
            entry[column.key] = _value(text, column)
        elif not text and _text(old.get(column.key)):
            del entry[column.key]
    return entry


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        return "; ".join(
            name if name == text else f"{name} = {text}" for name, text in value.items()
        )
    if isinstance(value, list):
        return " ".join(map(str, value))
    return "" if value is None else str(value)


def _value(text: str, column: Column) -> Any:
    if column.kind == "flag":
        return _FLAGS.get(text.lower(), text)
    if column.key == "analyses":
        return _analyses(text)
    if column.key == "sections":
        return re.sub(r"\s*=\s*", "=", re.sub(r"[,;]", " ", text)).split() or text
    if column.key == "sets":
        return re.sub(r"[,;]", " ", text).split() or text
    if column.key == "values":
        return corner_values(text) or text
    return text


def corner_values(text: str) -> dict[str, str]:
    """`temp = 125; dvthn = 50m`, or nothing if the text is not such a list.

    A comma or a space separates only before a name, so that `1,5` is not taken for two values.
    """
    parts = re.split(r"[;\n]|[,\s](?=[A-Za-z_]\w*\s*=)", text)
    pairs = [[word.strip(", \t\r\xa0") for word in p.split("=")] for p in parts if p.strip()]
    values = {pair[0]: pair[1] for pair in pairs if len(pair) == 2 and all(pair)}
    return values if len(values) == len(pairs) else {}


def _analyses(text: str) -> dict[str, str]:
    """`op; slow = tran 1u 1m`. One without a name is called after its kind."""
    analyses: dict[str, str] = {}
    for part in filter(None, map(str.strip, text.split(";"))):
        name, equals, command = (piece.strip() for piece in part.partition("="))
        base = name if equals else part.split()[0].lstrip(".").lower()
        names = (base if number == 1 else f"{base}{number}" for number in range(1, len(text) + 2))
        analyses[next(n for n in names if n not in analyses)] = command if equals else part
    return analyses


def _check_names(names: list[str], table: Table) -> None:
    seen: set[str] = set()
    for number, name in enumerate(names, 1):
        if not name or name.lower() in seen:
            cause = f"the name '{name}' is used twice" if name else "the name is missing"
            raise InputError(Fault(f"row {number}: {cause}", (table.key,)))
        seen.add(name.lower())
