from collections.abc import Mapping
from typing import Any

from analysis.methods.execution import Outcome, execute
from analysis.methods.registry import METHODS
from analysis.problem.files import MappedFiles
from analysis.problem.validation import validate
from analysis.spice.backend import LocalBackend
from analysis.spice.circuit import prepare


def run(
    method: str, document: Mapping[str, Any], files: Mapping[str, bytes] = {}, **options: Any
) -> Outcome:
    circuit, definition = prepare(validate(document), MappedFiles(files)), METHODS[method]
    with LocalBackend(circuit) as backend:
        return execute(circuit, definition, definition.parse_options(options), backend)
