"""One hand of Spades."""
