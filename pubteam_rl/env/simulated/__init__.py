"""Hands that are dealt and played in batches, with nothing listed."""
