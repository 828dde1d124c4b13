"""Changing the rows of a draft, so that nobody's edit undoes one that they have not seen."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from analysis.problem.document import Document
from sizing_web.projects.tables.rows import Row, identity, put_rows, rows_of
from sizing_web.projects.tables.schema import Table


@dataclass(frozen=True)
class Edit:
    """New text for some cells of a row. `seen` is the row as its author saw it, unless new."""

    seen: Row | None
    cells: Row = field(default_factory=dict)


@dataclass
class Outcome:
    # Where the row is now, if it is in the table.
    index: int | None = None
    # The cells that someone else changed meanwhile, with their text. These were left alone.
    theirs: Row = field(default_factory=dict)
    # Someone else deleted or renamed the row.
    gone: bool = False
    # Why nothing of the edit could be saved.
    refusal: str = ""


def apply_edits(
    document: Document, table: Table, edits: Sequence[Edit]
) -> tuple[list[Outcome], str]:
    """What became of each edit, and a summary of the change."""
    before = rows_of(document, table)
    outcomes: list[Outcome] = []
    edited: dict[int, Row] = {}
    taken: set[int | None] = set()
    for number, edit in enumerate(edits):
        outcome = Outcome(_find(before, table, edit.seen, taken) if edit.seen else None)
        outcomes.append(outcome)
        taken.add(outcome.index)
        if not edit.seen:
            edited[number] = {column.key: "" for column in table.columns} | edit.cells
        elif outcome.index is None:
            outcome.gone = True
        else:
            now = before[outcome.index]
            outcome.theirs = {
                key: now[key]
                for key, mine in edit.cells.items()
                if now[key] not in (edit.seen.get(key, ""), mine)
            }
            edited[number] = now | edit.cells | outcome.theirs
    while table.is_named and (refused := _refuse_names(before, edited, outcomes)):
        edited = {number: row for number, row in edited.items() if number not in refused}
    rows, origins = list(before), list[int | None](range(len(before)))
    for number, row in edited.items():
        if (index := outcomes[number].index) is None:
            outcomes[number].index = len(rows)
            rows.append(row)
            origins.append(None)
        else:
            rows[index] = row
    put_rows(document, table, rows, origins)
    return outcomes, summary_of(table, before, rows_of(document, table), origins)


def _refuse_names(before: list[Row], edited: dict[int, Row], outcomes: list[Outcome]) -> set[int]:
    """The edits that leave a row with no name of its own. Rows may swap theirs."""
    replaced = {outcomes[number].index for number in edited}
    others = [row for index, row in enumerate(before) if index not in replaced]
    uses = Counter(row["name"].lower() for row in (*others, *edited.values()))
    refused = set()
    for number, row in reversed(edited.items()):
        name, outcome = row["name"], outcomes[number]
        if outcome.index is not None and before[outcome.index]["name"] == name:
            continue
        if not name or uses[name.lower()] > 1:
            outcome.refusal = f"another row is called {name}" if name else "the row needs a name"
            uses[name.lower()] -= 1
            refused.add(number)
    return refused


def delete_row(document: Document, table: Table, seen: Row) -> tuple[Outcome, str]:
    rows = rows_of(document, table)
    index = _find(rows, table, seen)
    if index is None:
        return Outcome(), ""
    if theirs := {key: text for key, text in rows[index].items() if text != seen.get(key, "")}:
        return Outcome(index, theirs), ""
    _arrange(document, table, [other for other in range(len(rows)) if other != index])
    return Outcome(), f"Deleted {_title(table, seen)}"


def move_row(document: Document, table: Table, seen: Row, step: int) -> tuple[Outcome, str]:
    rows = rows_of(document, table)
    index = _find(rows, table, seen)
    if index is None:
        return Outcome(gone=True), ""
    order, target = list(range(len(rows))), min(max(index + step, 0), len(rows) - 1)
    order.insert(target, order.pop(index))
    _arrange(document, table, order)
    return Outcome(target), f"Moved {_title(table, seen)} {'up' if step < 0 else 'down'}"


def _arrange(document: Document, table: Table, order: list[int]) -> None:
    rows = rows_of(document, table)
    put_rows(document, table, [rows[index] for index in order], order)


def _find(
    rows: list[Row], table: Table, seen: Row, taken: set[int | None] | None = None
) -> int | None:
    """Correlations may repeat a pair while they are typed, so an equal row comes first."""
    wanted = identity(seen, table)
    alike = [i for i, row in enumerate(rows) if identity(row, table) == wanted]
    free = [index for index in alike if index not in (taken or ())]
    return min(free, key=lambda index: rows[index] != seen, default=None)


def summary_of(
    table: Table, before: list[Row], after: list[Row], origins: Sequence[int | None] | None = None
) -> str:
    """Such as `design.w1.max: 400u → 300u`."""
    indices = {identity(row, table): index for index, row in enumerate(before)}
    origins = origins or [indices.get(identity(row, table)) for row in after]
    kept = set(origins)
    parts = [f"Deleted {_title(table, row)}" for i, row in enumerate(before) if i not in kept]
    for origin, row in zip(origins, after, strict=True):
        if origin is None:
            parts.append(f"Added {_title(table, row)}")
            continue
        old = before[origin]
        parts += [
            f"{_title(table, old)}.{key}: {old[key] or 'empty'} → {text or 'empty'}"
            for key, text in row.items()
            if text != old[key]
        ]
    more = f"; and {len(parts) - 4} more" if len(parts) > 4 else ""
    return "; ".join(parts[:4]) + more or f"Reordered {table.key}"


def _title(table: Table, row: Row) -> str:
    return f"{table.key}.{'~'.join(identity(row, table))}"
