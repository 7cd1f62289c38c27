"""Best responses, bounds and solvers. No learner reads these."""
