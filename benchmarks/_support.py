from collections.abc import Mapping
from typing import Any

from analysis.methods.execution import Outcome, execute
from analysis.methods.registry import METHODS
from analysis.problem.files import MappedFiles
from analysis.problem.validation import validate
from analysis.spice.backend import LocalBackend
from analysis.spice.circuit import prepare


def run(
    method: str,
    document: Mapping[str, Any],
    files: Mapping[str, bytes] = {},
    workers: int | None = None,
    **options: Any,
) -> Outcome:
    circuit, definition = prepare(validate(document), MappedFiles(files)), METHODS[method]
    with LocalBackend(circuit, workers) as backend:
        return execute(circuit, definition, definition.parse_options(options), backend)


def smallest_distance(result: Mapping[str, Any]) -> float:
    """A specification with no value fails; one with no boundary in reach does not count."""
    specs = result["specs"].values()
    if any(spec["status"] == "missing" for spec in specs):
        return -float("inf")
    known = (spec["beta"] for spec in specs if spec["beta"] is not None)
    return float(min(known, default=float("inf" if result["yield"]["estimate"] else "-inf")))
