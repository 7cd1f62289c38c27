"""The folded public-team environment, and the beliefs and steps that it is made of."""
