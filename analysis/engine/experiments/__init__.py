"""Planned experiments: which points to evaluate, and what each parameter did there."""
