"""Nominal design and design centering along boundary curves."""
