"""A seeded fuzz of the files that users hand in. Run it with `python -m tests.fuzzing`."""
