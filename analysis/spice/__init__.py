"""Netlists, and ngspice in child processes."""
