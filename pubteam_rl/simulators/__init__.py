"""Back ends that play batches of episodes."""
