"""Polynomial chaos: responses as sums of polynomials in the statistical parameters."""
