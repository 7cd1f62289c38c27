"""The algorithms, sorted by what they need from a game."""
