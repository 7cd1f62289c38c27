"""Learners that see only dealt hands."""
