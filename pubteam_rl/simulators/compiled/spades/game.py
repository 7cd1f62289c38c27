"""Spades as a batched game."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.games.engines import COMPILED
from pubteam_rl.simulators.compiled.card_game import CardGame, checked_pair, partnerships, shuffled
from pubteam_rl.simulators.compiled.spades import observation, rules
from pubteam_rl.simulators.compiled.spades.observation import ACTION, HIDDEN, LEGAL, OBSERVATION
from pubteam_rl.simulators.compiled.spades.rules import STATE
from pubteam_rl.simulators.sparse import Sparse


class Spades(CardGame):
    """OpenSpiel's `spades`. With `margin`, a seat's return is its pair's score less the other's."""

    name = "spades"
    compiles = COMPILED[name]
    chance_moves = rules.CARDS
    blind_spot = "in which earlier trick a card was played, only who played it"
    members = 2, 2
    num_actions = rules.BID + rules.BIDS
    observation_size, hidden_size, action_feature_size = OBSERVATION.size, HIDDEN.size, ACTION.size

    def __init__(
        self, adversary: Sequence[int] = (1, 3), margin: bool = False, **parameters: Any
    ) -> None:
        super().__init__(**parameters)
        self.adversary, self.margin = checked_pair(adversary), margin

    def shuffle(self, episodes: int, rng: np.random.Generator) -> Array:
        return shuffled(episodes, rules.CARDS, rng)

    def deal(self, outcomes: Array) -> Array:
        return rules.deal(outcomes)

    def passed_on(self, outcomes: Array) -> Array:
        return np.roll(outcomes, 1, axis=1)

    def play(self, states: Array, moves: Array) -> None:
        rules.play_all(STATE(states), moves)

    def play_forced(self, states: Array) -> int:
        return rules.play_forced(STATE(states))

    def returns(self, states: Array) -> Array:
        keys = "win_threshold", "mercy_threshold", "win_or_loss_bonus"
        scores = rules.scores(states, *(self.parameters[key] for key in keys)).astype(np.float64)
        return np.tile(scores - scores[:, ::-1] if self.margin else scores, 2)

    def sides(self, states: Array) -> Array:
        return partnerships(len(states), self.adversary)

    def legal(self, states: Array) -> Sparse:
        return LEGAL.encode(observation.legal, len(states), STATE(states))

    def observe(self, states: Array) -> Sparse:
        return OBSERVATION.encode(observation.observe, len(states), STATE(states))

    def hidden(self, states: Array) -> Sparse:
        return HIDDEN.encode(observation.hidden, len(states), STATE(states))

    def action_features(self, states: Array, legal: Sparse) -> Sparse:
        inputs = STATE(states), legal.first, legal.column
        return ACTION.encode(observation.describe, len(legal.column), *inputs)

    def to_spiel(self, states: Array, actions: Array) -> Array:
        return observation.renumber(STATE(states), np.ascontiguousarray(actions, np.int64), True)

    def from_spiel(self, states: Array, moves: Array) -> Array:
        return observation.renumber(STATE(states), np.ascontiguousarray(moves, np.int64), False)
