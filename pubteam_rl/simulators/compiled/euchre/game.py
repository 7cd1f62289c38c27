"""Euchre as a batched game."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.games.engines import COMPILED
from pubteam_rl.simulators.compiled.card_game import CardGame, checked_pair, partnerships, shuffled
from pubteam_rl.simulators.compiled.euchre import observation, rules
from pubteam_rl.simulators.compiled.euchre.observation import HIDDEN, LEGAL, OBSERVATION
from pubteam_rl.simulators.compiled.euchre.rules import STATE
from pubteam_rl.simulators.sparse import Sparse


class Euchre(CardGame):
    """OpenSpiel's `euchre`. An episode is settled once no trick can change its score."""

    name = "euchre"
    compiles = COMPILED[name]
    chance_moves = 22
    members = 2, 2
    num_actions = rules.MOVES
    observation_size, hidden_size = OBSERVATION.size, HIDDEN.size

    def __init__(self, adversary: Sequence[int] = (1, 3), **parameters: Any) -> None:
        super().__init__(**parameters)
        self.adversary = checked_pair(adversary)

    def shuffle(self, episodes: int, rng: np.random.Generator) -> Array:
        dealers = rng.integers(4, size=episodes)
        return np.column_stack([dealers, shuffled(episodes, rules.CARDS, rng)[:, :21]])

    def deal(self, outcomes: Array) -> Array:
        return rules.deal(outcomes, **self.parameters)

    def passed_on(self, outcomes: Array) -> Array:
        return np.column_stack([(outcomes[:, 0] + 1) % 4, outcomes[:, 1:]])  # dealing follows it

    def play(self, states: Array, moves: Array) -> None:
        rules.play_all(STATE(states), moves)

    def play_forced(self, states: Array) -> int:
        return rules.play_forced(STATE(states))

    def settled(self, states: Array) -> Array:
        return rules.settled(STATE(states))

    def returns(self, states: Array) -> Array:
        return np.outer(rules.even_seats_points(STATE(states)), [1.0, -1.0, 1.0, -1.0])

    def sides(self, states: Array) -> Array:
        return partnerships(len(states), self.adversary)

    def legal(self, states: Array) -> Sparse:
        return LEGAL.encode(observation.legal, len(states), STATE(states))

    def observe(self, states: Array) -> Sparse:
        return OBSERVATION.encode(observation.observe, len(states), STATE(states))

    def hidden(self, states: Array) -> Sparse:
        return HIDDEN.encode(observation.hidden, len(states), STATE(states))

    def to_spiel(self, states: Array, actions: Array) -> Array:
        return observation.renumber(STATE(states), np.ascontiguousarray(actions, np.int64), True)

    def from_spiel(self, states: Array, moves: Array) -> Array:
        return observation.renumber(STATE(states), np.ascontiguousarray(moves, np.int64), False)
