"""Tabular CFR on hold'em with a real deck."""
