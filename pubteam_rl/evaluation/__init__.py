"""Scoring: best responses, proven bounds and matches. No learner reads these."""
