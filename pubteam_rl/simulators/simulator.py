"""What a learner may ask of a game that it only plays."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from pubteam_rl.core.arrays import Array
from pubteam_rl.simulators.sparse import Sparse

MOST_SIGNALS = 256


class Turns(NamedTuple):
    """The B hands of a batch that wait for a choice. A move with one legal action is none."""

    hand: Array  # [B]
    seat: Array  # [B]
    side: Array  # [B]
    features: Sparse  # what that seat knows, and nothing else
    legal: Sparse  # its actions, as columns


class Batch(ABC):
    """H hands that are played in step.

    Attributes:
        turns: the choices that are due. With none, every hand is over.
        payoffs: [H] the team's, for the hands that are over.
        moves: the seats' moves so far, forced ones included.
    """

    turns: Turns
    payoffs: Array
    moves: int

    @abstractmethod
    def step(self, actions: Array) -> None:
        """Take an action [B] in each of `turns`, and play on to the next choices."""

    @abstractmethod
    def hidden(self) -> Sparse:
        """Return what the other seats knew at each choice so far. Only critics may read it."""


class Simulator(ABC):
    """Deals batches of one game.

    Attributes:
        features, hidden_features, actions: the numbers of columns.
        signal_column: where a signal's columns start. Any features beyond them are seen moves.
        members: how many seats the team has, and the adversary.
    """

    features: int
    signal_column: int
    hidden_features: int
    actions: int
    members: tuple[int, int]

    @abstractmethod
    def deal(self, hands: int, seed: int) -> Batch:
        """Start some hands. Equal arguments give each hand equal luck, however any is played."""
