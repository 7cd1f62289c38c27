"""Dou Dizhu as a batched game."""

from typing import Any

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.simulators.compiled.card_game import CardGame, shuffled
from pubteam_rl.simulators.compiled.dou_dizhu import observation, rules
from pubteam_rl.simulators.compiled.dou_dizhu.combinations import MOVES, PASS
from pubteam_rl.simulators.compiled.dou_dizhu.observation import ACTION, HIDDEN, OBSERVATION
from pubteam_rl.simulators.compiled.dou_dizhu.rules import DEALT, STATE
from pubteam_rl.simulators.sparse import Sparse

IMPOSED_AUCTION = 1, PASS, PASS
_BIDS_STAKE = 2  # about what a bid puts at stake, before the auction has fixed it


class DouDizhu(CardGame):
    """OpenSpiel's `dou_dizhu`. The peasants are the team, and if all pass, so is everyone.

    Attributes:
        imposed: the share of episodes that start after `IMPOSED_AUCTION`, in which the opener
            becomes the landlord whatever it holds. DouZero's method of scoring has 1.
    """

    name = "dou_dizhu"
    chance_moves = 1 + DEALT
    blind_spot = "in which earlier move a card was played, only who played it"
    members = 2, 1
    num_actions = MOVES
    observation_size, hidden_size, action_feature_size = OBSERVATION.size, HIDDEN.size, ACTION.size

    def __init__(self, imposed: float = 0.0, **parameters: Any) -> None:
        super().__init__(**parameters)
        require(0 <= imposed <= 1, f"imposed must be a share between 0 and 1, not {imposed}")
        self.imposed = imposed

    def shuffle(self, episodes: int, rng: np.random.Generator) -> Array:
        turns = rng.integers(DEALT, size=episodes)
        return np.column_stack([turns, DEALT + shuffled(episodes, 54, rng)[:, :DEALT]])

    def deal(self, outcomes: Array) -> Array:
        return rules.deal(outcomes)

    def init(self, episodes: int, rng: np.random.Generator) -> Array:
        states = super().init(episodes, rng)
        rows = rng.random(episodes) < self.imposed
        chosen = states[rows]
        for bid in IMPOSED_AUCTION:
            self.play(chosen, np.full(len(chosen), bid))
        states[rows] = chosen
        return states

    def play(self, states: Array, moves: Array) -> None:
        rules.play_all(STATE(states), moves)

    def play_forced(self, states: Array) -> int:
        return rules.play_forced(STATE(states))

    def returns(self, states: Array) -> Array:
        return rules.peasants_returns(states)[:, None] * (1.0 - 3 * self.sides(states))

    def sides(self, states: Array) -> Array:
        return rules.sides(STATE(states))

    def stakes(self, states: Array) -> Array:
        s = STATE(states)
        return np.where(s["landlord"] == rules.NOBODY, _BIDS_STAKE, s["bid"] << s["bombs"])

    def imposed_bids(self, states: Array) -> Array:
        return np.where(STATE(states)["bid"] == 0, IMPOSED_AUCTION[0], PASS)

    def wins(self, states: Array) -> Array:
        """Say [B] where the peasants won, in episodes that were played to the end."""
        return rules.peasants_returns(states) > 0

    def bombs(self, states: Array) -> Array:
        """Return how many bombs and rockets [B] have been played."""
        return STATE(states)["bombs"].copy()

    def adp(self, states: Array) -> Array:
        """Return the peasants' points [B] by DouZero's method: 2, doubled for each bomb."""
        return np.sign(rules.peasants_returns(states)) * 2.0 ** (1 + self.bombs(states))

    def legal(self, states: Array) -> Sparse:
        first = np.empty(len(states) + 1, np.int32)
        moves = np.empty(MOVES + 64 * len(states), np.int32)
        while not rules.list_all(STATE(states), first, moves):
            moves = np.empty(2 * len(moves), np.int32)
        return Sparse(first, moves[: first[-1]].copy(), np.ones(first[-1], np.float32))

    def observe(self, states: Array) -> Sparse:
        return OBSERVATION.encode(observation.observe, len(states), STATE(states))

    def hidden(self, states: Array) -> Sparse:
        return HIDDEN.encode(observation.hidden, len(states), STATE(states))

    def action_features(self, states: Array, legal: Sparse) -> Sparse:
        inputs = STATE(states), legal.first, legal.column
        return ACTION.encode(observation.describe, len(legal.column), *inputs)
