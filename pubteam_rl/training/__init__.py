"""A run: its settings, loop, budgets, scoring, saving and resuming."""
