"""Carrying out runs on workers. The database is the truth; the broker may forget everything."""
