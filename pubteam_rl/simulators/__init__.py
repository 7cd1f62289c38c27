"""Deal and step a batch of episodes of any game, and say what each seat observes."""
