"""Learners that see only sampled episodes."""
