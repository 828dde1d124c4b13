"""Every method, for the command line, the portal and the API."""

from typing import Any

from analysis.methods import center, distances, evaluate, nominal, size
from analysis.methods.base import Method
from analysis.problem.errors import InputError, suggest

METHODS: dict[str, Method[Any, Any]] = {
    module.METHOD.name: module.METHOD for module in (size, evaluate, distances, nominal, center)
}


def find_method(name: str) -> Method[Any, Any]:
    if name not in METHODS:
        known = ", ".join(METHODS)
        raise InputError(f"unknown method '{name}'{suggest(name, METHODS)}: choose from {known}")
    return METHODS[name]
