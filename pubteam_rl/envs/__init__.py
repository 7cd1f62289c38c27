"""Environments: where learners play hands."""
