"""Yield from samples: Monte Carlo and importance sampling."""
