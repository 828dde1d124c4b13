"""The cells of CSV and tab-separated text."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from analysis.problem.errors import InputError
from sizing_web.projects.spreadsheets.grid import MAX_CELL_LENGTH, Line, filled_lines
from sizing_web.projects.spreadsheets.headers import SEARCHED_ROWS, recognised
from sizing_web.projects.tables.schema import Table

_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*(?=\n)', re.IGNORECASE)


def read_delimited(text: str, table: Table) -> list[Line]:
    """The separator is the one that a `sep=` line names, or else the one that gives a header."""
    if re.search(r"[\x00-\x08]", text):
        raise InputError("the file is neither text nor a workbook; save it as CSV or xlsx")
    if declared := _DECLARED.match(text):
        return split(text[declared.end() :], declared[1])
    return split(text, max(",;\t|", key=lambda separator: _score(text, separator, table)))


def split(text: str, separator: str) -> list[Line]:
    try:
        return filled_lines(_records(text, separator))
    except csv.Error:
        raise InputError(
            f"a quotation mark is not closed, or a cell has over {MAX_CELL_LENGTH:,} characters"
        ) from None


def _records(text: str, separator: str) -> Iterator[list[str]]:
    if separator in '"\n':
        raise InputError(f"{separator} cannot separate cells; use a comma, semicolon or tab")
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ")


def _score(text: str, separator: str, table: Table) -> int:
    rows = filter(any, _records(text[:50_000], separator))
    return max((recognised(row, table) for row in islice(rows, SEARCHED_ROWS)), default=0)
