"""Distributions and probabilities."""
