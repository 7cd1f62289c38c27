"""What both adapters need of a game: one episode, a decision at a time, and what agents see."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require

# Maps observations [B, F] and masks [B, A] to probabilities [B, A], or to actions [B].
Agent = Callable[[Array, Array], Array]


class Lens(ABC):
    """What an agent sees of a decision: the built-in networks' input, and the legal actions."""

    def __init__(self, size: int, largest: float, actions: int) -> None:
        self.size, bound = size, 1.001 * largest  # rounding may add a little
        self.features = spaces.Box(-bound, bound, (size,), np.float32)
        self.actions: spaces.Discrete[np.int64] = spaces.Discrete(actions)

    @abstractmethod
    def encode(self, decisions: Any) -> tuple[Array, Array]:
        """Return observations [B, F], and whether each action is legal [B, A]."""

    @abstractmethod
    def policy(self, agent: Agent) -> Any:
        """Return the policy that an agent plays."""

    def checked(self, action: object) -> int:
        """Refuse what lies outside the action space."""
        number = np.asarray(action)
        require(
            number.shape == () and number.dtype.kind in "iu" and 0 <= number < self.actions.n,
            f"an action is a whole number from 0 to {self.actions.n - 1}, not {action!r}",
        )
        return int(number)

    def probabilities(self, agent: Agent, decisions: Any) -> Array:
        """Return an agent's answers: [B, A]."""
        observations, legal = self.encode(decisions)
        answer = np.asarray(agent(observations, legal.astype(np.int8)))
        if answer.shape == (len(legal),):
            answer = answer[:, None] == np.arange(legal.shape[1])
        require(
            answer.shape == legal.shape,
            f"an agent returns probabilities {legal.shape} or actions, not {answer.shape}",
        )
        played = np.where(legal, answer, 0.0)
        # As in the Gymnasium environment, an illegal action is played as the first legal one.
        played[np.arange(len(legal)), legal.argmax(axis=1)] += (answer * ~legal).sum(axis=1)
        return played


class Episode(ABC):
    """A game in play. Its players are named: the sides, and any seats that decide alone.

    Attributes:
        agents: those that PettingZoo lists.
        lenses: each player's.
        strategy: how each side plays where no agent does.
        decision: the one that is due, as a batch of one.
        movers: the agent whose decision that is, and its side. Empty once the episode is over.
    """

    agents: list[str]
    lenses: dict[str, Lens]
    strategy: tuple[Any, Any]
    decision: Any = None
    movers: tuple[str, ...] = ()

    @abstractmethod
    def fix(self, team: Any, adversary: Any) -> None:
        """Check two policies, and make them the `strategy`."""

    @abstractmethod
    def deal(self, rng: np.random.Generator) -> None:
        """Start an episode, whose chance comes from `rng`."""

    @abstractmethod
    def play(self, action: int) -> None:
        """Take a legal action, and go on to the next decision."""

    @abstractmethod
    def fixed_action(self, rng: np.random.Generator) -> int:
        """Draw the action that `strategy` takes."""

    @abstractmethod
    def reward(self, name: str) -> float:
        """Return the payoff of a player's side, which is 0 until the end."""

    def see(self, name: str) -> tuple[Array, Array]:
        """Return an observation [F] and a mask [A]. Out of its turn, zeros and action 0."""
        lens = self.lenses[name]
        if name not in self.movers:
            mask = np.arange(lens.actions.n) == 0
            return np.zeros(lens.size, np.float32), mask.astype(np.int8)
        observations, legal = lens.encode(self.decision)
        return observations[0], legal[0].astype(np.int8)
