"""Optimizing goals under limits, with a choice of solvers."""
