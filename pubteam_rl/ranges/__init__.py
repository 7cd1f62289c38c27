"""Poker on whole ranges: counterfactual values for every hand and signal at once."""
