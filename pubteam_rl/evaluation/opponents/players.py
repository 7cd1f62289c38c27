"""Players of compiled games, and their form as OpenSpiel bots."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyspiel

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.evaluation.opponents import dou_dizhu_rules, euchre_rules, spades_rules
from pubteam_rl.simulators.compiled.card_game import CardGame
from pubteam_rl.simulators.compiled.catalog import compiled_game
from pubteam_rl.simulators.compiled.conformance import uniform_actions
from pubteam_rl.simulators.compiled.contract import BatchedGame
from pubteam_rl.simulators.compiled.dou_dizhu.rules import STATE as DOU_DIZHU
from pubteam_rl.simulators.compiled.euchre.rules import STATE as EUCHRE
from pubteam_rl.simulators.compiled.spades.rules import BID, NO_BID
from pubteam_rl.simulators.compiled.spades.rules import STATE as SPADES

Player = Callable[[Array], Array]  # states [B, W] -> a legal action for each [B]

_RULES = {
    "euchre": (euchre_rules.choose, EUCHRE),
    "spades": (spades_rules.choose, SPADES),
    "dou_dizhu": (dou_dizhu_rules.choose, DOU_DIZHU),
}


def rules_player(game: CardGame) -> Player:
    """Return a club player's rules. They draw no random number."""
    choose, records = _RULES[game.name]
    return lambda states: game.from_spiel(states, choose(records(states)))


def uniform_player(game: BatchedGame, seed: int) -> Player:
    """Return a player that picks each legal action equally often."""
    rng = np.random.default_rng(seed)
    return lambda states: uniform_actions(game.legal(states), rng)


def bids_three(game: CardGame, seed: int) -> Player:
    """Return a Spades player that bids three, as far as it may, and plays at random."""
    uniform = uniform_player(game, seed)

    def player(states: Array) -> Array:
        bids, partner = SPADES(states)["bids"], game.mover(states) ^ 2
        bid = np.minimum(3, 13 - bids[np.arange(len(states)), partner])
        return np.where(bids[:, 3] == NO_BID, BID + bid, uniform(states))

    return player


class PlayerBot(pyspiel.Bot):  # type: ignore[misc]
    """Plays whichever seat is to move in OpenSpiel's game. It keeps nothing between moves."""

    def __init__(self, game: CardGame, player: Player) -> None:
        pyspiel.Bot.__init__(self)
        self.game, self.player = game, player

    def restart(self) -> None:
        pass

    def restart_at(self, state: Any) -> None:
        pass

    def step(self, state: Any) -> int:
        states = self.game.from_state(state)
        move = int(self.game.to_spiel(states, self.player(states))[0])
        require(move in state.legal_actions(), f"the player chose the illegal move {move}")
        return move


def rules_bot(spiel: Any) -> PlayerBot:
    """Return the club player's rules for a `pyspiel.Game`."""
    game = compiled_game(spiel)
    return PlayerBot(game, rules_player(game))
