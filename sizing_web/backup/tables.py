"""One table as a stream that is the same for every database.

The first line is a JSON list of the columns, and each row is a line with a JSON list of values.
For a binary column the line gives the length, and the bytes follow it. No model is instantiated,
so neither `auto_now` nor a signal can change a value, and stored JSON stays the text that it is.
"""

import json
from collections.abc import Iterator
from datetime import timedelta
from typing import IO, Any

from django.db import connection, models
from django.db.models.functions import Cast, Length
from django.utils.duration import duration_iso_string

Table = type[models.Model]

# About how much is in memory at once, unless a single row is larger.
_BATCH_BYTES = 2**23
_BATCH_ROWS = 2000
_TEXT = (models.TextField, models.JSONField)


def member_of(table: Table) -> str:
    return f"tables/{table._meta.db_table}"


def header(table: Table) -> bytes:
    return _line([field.column for field in _fields(table)])


def dump(table: Table) -> Iterator[bytes]:
    fields = _fields(table)
    yield header(table)
    rows = table._base_manager.order_by("pk").values_list(*map(_selected, fields))
    for row in rows.iterator(_rows_at_once(table)):
        yield _line(row)
        yield from (bytes(value) for value in row if isinstance(value, bytes | memoryview))


def load(table: Table, stream: IO[bytes]) -> int:
    """Replace the table's rows, and say how many there are. `stream` is past its header."""
    quote, fields = connection.ops.quote_name, _fields(table)
    name, columns = quote(table._meta.db_table), ", ".join(quote(f.column) for f in fields)
    insert = f"INSERT INTO {name} ({columns}) VALUES ({', '.join(['%s'] * len(fields))})"
    count = 0
    with connection.cursor() as cursor:
        # A migration may have put rows there.
        cursor.execute(f"DELETE FROM {name}")
        for batch in _batches(fields, stream):
            cursor.executemany(insert, batch)
            count += len(batch)
    return count


def _fields(table: Table) -> list[Any]:
    stored = (field for field in table._meta.local_fields if field.column and not field.generated)
    return sorted(stored, key=lambda field: field.column or "")


def _selected(field: Any) -> Any:
    return Cast(field.attname, models.TextField()) if isinstance(field, _TEXT) else field.attname


def _rows_at_once(table: Table) -> int:
    large = [f for f in _fields(table) if isinstance(f, (*_TEXT, models.BinaryField))]
    longest = {f"longest_{f.attname}": models.Max(Length(_selected(f))) for f in large}
    size = sum(filter(None, table._base_manager.aggregate(**longest).values()))
    return max(1, min(_BATCH_ROWS, _BATCH_BYTES // (size + 1)))


def _line(values: Any) -> bytes:
    return _ENCODER.encode(values).encode() + b"\n"


def _plain(value: Any) -> int | str:
    if isinstance(value, bytes | memoryview):
        return len(value)
    return duration_iso_string(value) if isinstance(value, timedelta) else str(value)


_ENCODER = json.JSONEncoder(default=_plain, ensure_ascii=False, separators=(",", ":"))


def _batches(fields: list[Any], stream: IO[bytes]) -> Iterator[list[list[Any]]]:
    batch, start = [], stream.tell()
    for line in stream:
        pairs = zip(fields, json.loads(line), strict=True)
        batch.append([_stored(field, value, stream) for field, value in pairs])
        if len(batch) == _BATCH_ROWS or stream.tell() - start > _BATCH_BYTES:
            yield batch
            batch, start = [], stream.tell()
    if batch:
        yield batch


def _stored(field: Any, value: Any, stream: IO[bytes]) -> Any:
    if value is None or isinstance(field, _TEXT):
        return value
    if isinstance(field, models.BinaryField):
        return stream.read(value)
    return field.get_db_prep_save(field.to_python(value), connection)
