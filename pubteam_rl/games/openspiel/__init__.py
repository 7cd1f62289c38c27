"""A team game as its players meet it: an OpenSpiel game with private deals and no coordinator."""
