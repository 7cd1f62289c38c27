"""Algorithms that keep their strategies in tables."""
