"""The algorithms, sorted by what each needs from a game."""
