"""What a learner keeps of past iterations."""
