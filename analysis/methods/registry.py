"""Every method, for the command line, the portal and the API."""

from importlib import import_module
from typing import Any

from analysis.methods.base import Method
from analysis.methods.plugins import with_plugins
from analysis.problem.errors import InputError, suggest

# In the order of the menu. Each module has a METHOD.
_MODULES = (
    "size",
    "evaluate",
    "rules",
    "corners",
    "distances",
    "importance_sampling",
    "worst_case",
    "monte_carlo",
    "nominal",
    "center",
    "pareto",
    "optimize",
    "center_sampling",
    "tolerances",
    "screening",
    "uncertainty",
    "response_surface",
    "sensitivity",
    "sweep",
    "experiment",
    "flow",
)
_METHODS = (import_module(f"analysis.methods.{module}").METHOD for module in _MODULES)
METHODS = with_plugins({method.name: method for method in _METHODS})


def find_method(name: str) -> Method[Any, Any]:
    if name not in METHODS:
        known = ", ".join(METHODS)
        raise InputError(f"unknown method '{name}'{suggest(name, METHODS)}: choose from {known}")
    return METHODS[name]
