"""Tabular algorithms, one to a file, and the baseline that they supply."""
