"""What a fast game must offer: its rules, applied to many states at once."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.games import Game
from pubteam_rl.simulators.sparse import Sparse

OVER = -1  # the mover, once an episode has ended
UNDECIDED = -1  # a seat's side, until play has settled it


class BatchedGame(ABC):
    """A turn-based game. `states` is an integer array [B, W], with one state in each row.

    A row holds everything, the cards that are yet to be drawn too, so only `init` is random. No
    method keeps anything between calls, and only `step` and `play_forced` change `states`.
    Methods that speak of the mover are never given an episode that has ended.

    Attributes:
        members: how many seats the team has, and the adversary.
        num_actions: actions are the numbers below this.
        observation_size, hidden_size, action_feature_size: how many columns `observe`, `hidden`
            and `action_features` have. The last two are 0 in a game that does without them.
        observation_version: raise it when a column or an action changes its meaning. Stored
            networks record it, and are refused by another.
    """

    members: tuple[int, int]
    num_actions: int
    observation_size: int
    hidden_size: int = 0
    action_feature_size: int = 0
    observation_version: int = 1

    @abstractmethod
    def init(self, episodes: int, rng: np.random.Generator) -> Array:
        """Return first states [episodes, W]."""

    @abstractmethod
    def mover(self, states: Array) -> Array:
        """Return the seat to move [B], or `OVER`."""

    @abstractmethod
    def legal(self, states: Array) -> Sparse:
        """Return the mover's legal actions as columns, in rising order."""

    @abstractmethod
    def step(self, states: Array, actions: Array) -> None:
        """Play one legal action [B] in each state, in place."""

    @abstractmethod
    def observe(self, states: Array) -> Sparse:
        """Return what the mover knows, and nothing else."""

    @abstractmethod
    def returns(self, states: Array) -> Array:
        """Return each seat's return [B, seats], in states that are `settled`."""

    @abstractmethod
    def sides(self, states: Array) -> Array:
        """Return each seat's side [B, seats]: 0 for the team, 1, or `UNDECIDED` before the end."""

    def hidden(self, states: Array) -> Sparse:
        """Return what the mover cannot see. Only critics read it."""
        return Sparse.one_hot(np.full(len(states), -1))

    def action_features(self, states: Array, legal: Sparse) -> Sparse:
        """Describe the legal actions, from what the mover knows: a row for each of E entries."""
        return Sparse.one_hot(np.full(len(legal.column), -1))

    def stakes(self, states: Array) -> Array:
        """Return a positive factor [B] on the returns that the mover knows, as after a doubling.

        Learners measure a decision in this unit, so that rare, high stakes do not drown the rest.
        """
        return np.ones(len(states), np.float32)

    def imposed_bids(self, states: Array) -> Array:
        """Return an action [B] of a fixed auction, for movers that have no side yet."""
        legal = self.legal(states)
        return legal.column[legal.first[1:] - 1]

    def as_game(self, **labels: Any) -> Game:
        """Check the contract, and return what `train` and `TeamEnv` take. Runs record `labels`."""
        from pubteam_rl.simulators.compiled.conformance import checked_game

        return checked_game(self, labels)

    def settled(self, states: Array) -> Array:
        """Say [B] where no further play can change the returns. An episode is cut short there."""
        return self.mover(states) == OVER

    def play_forced(self, states: Array) -> int:
        """Play on until each state is settled or offers a choice. Return the number of moves.

        A compiled game saves time by doing the same in one loop of its own.
        """
        moves, rows = 0, np.arange(len(states))
        while len(rows := rows[~self.settled(states[rows])]):
            legal = self.legal(states[rows])
            forced = legal.counts == 1
            if not forced.any():
                break
            rows = rows[forced]
            stepped = states[rows]
            self.step(stepped, legal.column[legal.first[:-1][forced]])
            states[rows] = stepped
            moves += len(rows)
        return moves
