"""What a learner may ask of a game that it only plays."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import UserError, require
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
        returns, sides, final: see `CompiledBatch`. Other batches have None.
    """

    turns: Turns
    payoffs: Array
    moves: int
    returns: Any = None
    sides: Any = None
    final: Any = None

    @abstractmethod
    def step(self, actions: Array) -> None:
        """Take an action [B] in each of `turns`, and play on to the next decisions."""

    @abstractmethod
    def hidden(self) -> Sparse:
        """Return what the other seats knew at each decision so far. Only critics may read it."""

    def undecided(self) -> Array:
        """Say [B] which of `turns` are bids: those of a seat that has no side yet."""
        return np.zeros(len(self.turns.seat), bool)

    def stakes(self) -> Array:
        """Return the factor [B] on the returns that play has fixed so far, in each of `turns`."""
        return np.ones(len(self.turns.seat), np.float32)


class Simulator(ABC):
    """Deals batches of one game.

    Attributes:
        features, hidden_features, actions: the numbers of columns.
        signal_column: where a signal's columns start. Any features beyond them are seen moves.
        members: how many seats the team has, and the adversary.
        working_bytes: what an episode takes in memory, beside its decisions.
        may_be_slow: whether it runs code of unknown speed, so that a pilot has to time it.
        action_features: the columns of `Turns.legal.features`, or 0 if there are none.
        engine: `compiled` for a `BatchedGame`. A policy fits only the engine that it was made for.
        observation_version: rises whenever that engine's input or actions change their meaning.
    """

    features: int
    signal_column: int
    hidden_features: int
    actions: int
    members: tuple[int, int]
    working_bytes = 0
    may_be_slow = False
    action_features = 0
    engine = "openspiel"
    observation_version = 1

    @abstractmethod
    def deal(self, episodes: int, seed: int) -> Batch:
        """Start some episodes. Equal arguments give each the same cards, however any is played."""

    def warn(self, sees_moves: bool) -> None:  # noqa: B027 (most have nothing to say)
        """Say, once, what a user must know before training on this game."""

    def on_engine(self, engine: str) -> "Simulator":
        """Return the simulator of the same game on some engine."""
        if engine == self.engine:
            return self
        if self.twin is None:
            raise UserError(f"this policy needs the {engine} engine, which cannot play this game")
        return self.twin

    @property
    def twin(self) -> "Simulator | None":
        """The same game on the other engine, if there is one."""
        return None

    @property
    def stamp(self) -> dict[str, Any]:
        """What is stored with a network, to tell its input. OpenSpiel's has no stamp."""
        stamp = {"engine": self.engine, "observation_version": self.observation_version}
        return stamp if self.engine == "compiled" else {}

    def require_stamp(self, stored: Mapping[str, Any], source: object) -> None:
        """Refuse networks that were trained on another input."""
        then = stored.get("engine", "openspiel"), stored.get("observation_version", 1)
        require(
            then == (self.engine, self.observation_version),
            f"{source} was trained on version {then[1]!s:.20} of the {then[0]!s:.20} engine's "
            f"observations, not version {self.observation_version} of the {self.engine} one's",
        )
