"""What the learners share: settings, the optimiser, checkpoints and process groups."""
