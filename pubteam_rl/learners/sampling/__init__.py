"""Where a learner's training rows come from: traversals and played hands."""
