"""What a learner may ask of a game that it only plays."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from pubteam_rl.core.arrays import Array
from pubteam_rl.simulators.sparse import Sparse

MOST_SIGNALS = 256


class Turns(NamedTuple):
    """The B episodes of a batch that wait for a decision. A forced move is none."""

    episode: Array  # [B]
    seat: Array  # [B]
    side: Array  # [B]
    observation: Sparse  # what that seat knows, and nothing else
    legal: Sparse  # its actions, as columns


class Batch(ABC):
    """H episodes that are played in step.

    Attributes:
        turns: the decisions that are due. With none, every episode is over.
        payoffs: [H] the team's, for the episodes that are over.
        moves: the seats' moves so far, forced ones included.
    """

    turns: Turns
    payoffs: Array
    moves: int

    @abstractmethod
    def step(self, actions: Array) -> None:
        """Take an action [B] in each of `turns`, and play on to the next decisions."""

    @abstractmethod
    def hidden(self) -> Sparse:
        """Return what the other seats knew at each decision so far. Only critics may read it."""


class Simulator(ABC):
    """Deals batches of one game.

    Attributes:
        features, hidden_features, actions: the numbers of columns.
        signal_column: where a signal's columns start. Any features beyond them are seen moves.
        members: how many seats the team has, and the adversary.
        working_bytes: what an episode takes in memory, beside its decisions.
        may_be_slow: whether it runs code of unknown speed, so that a pilot has to time it.
    """

    features: int
    signal_column: int
    hidden_features: int
    actions: int
    members: tuple[int, int]
    working_bytes = 0
    may_be_slow = False

    @abstractmethod
    def deal(self, episodes: int, seed: int) -> Batch:
        """Start some episodes. Equal arguments give each the same cards, however any is played."""

    def warn(self, sees_moves: bool) -> None:  # noqa: B027 (most have nothing to say)
        """Say, once, what a user must know before training on this game."""
