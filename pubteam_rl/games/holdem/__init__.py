"""Limit hold'em with a real deck: Rhode Island and flop hold'em."""

from pubteam_rl.games.holdem.game import Holdem, flop_holdem, rhode_island

__all__ = ["Holdem", "flop_holdem", "rhode_island"]
