"""Turning a deck's own analyses and measurements into those of a problem."""

from analysis.spice.importing.measures.translation import Translation, translate

__all__ = ["Translation", "translate"]
