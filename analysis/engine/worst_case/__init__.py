"""Worst-case range corners, points and distances."""
