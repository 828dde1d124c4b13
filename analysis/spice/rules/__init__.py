"""Sizing rules: what each recognised structure asks of its sizes and its operating point."""
