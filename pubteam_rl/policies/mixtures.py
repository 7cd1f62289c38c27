"""How a side plays a simulated game: one shared draw before the deal, then each seat alone."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pubteam_rl.beliefs.side import Owner
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.games.game import Game, describe
from pubteam_rl.simulators.simulator import Simulator
from pubteam_rl.simulators.sparse import Block, Sparse, beside

DRAWING = -1  # in place of a seat or a signal, while the side draws its signal


class SeatPolicy(Protocol):
    """Gives probabilities [E] to the legal actions of some choices.

    The draw of the signal is a choice too, which is made before anything has been seen.
    """

    @property
    def signals(self) -> tuple[int, int]:
        """How many signals it has for the team, and for the adversary."""

    def __call__(self, features: Sparse, legal: Sparse) -> Array: ...


class Uniform:
    """Plays every legal action equally often."""

    signals = 1, 1

    def __call__(self, features: Sparse, legal: Sparse) -> Array:
        return (1 / legal.counts)[legal.row]


class Mixture(NamedTuple):
    """A side draws one of these policies for all its seats, and then one of that one's signals."""

    policies: Sequence[SeatPolicy]
    weights: Array
    owner: Owner | None = None  # set once it leaves its learner

    @classmethod
    def of(cls, policy: SeatPolicy) -> "Mixture":
        """Return the mixture of one policy."""
        return cls([policy], np.ones(1))


Mixtures = tuple[Mixture, Mixture]  # the team's, then the adversary's
UNIFORM = Mixture.of(Uniform())


def owned(game: Game, sides: Mixtures) -> Mixtures:
    """Tie both sides to their game."""
    team, adversary = (side._replace(owner=_owner(game, k)) for k, side in enumerate(sides))
    return team, adversary


def require_mixtures(game: Game, sides: object) -> None:
    """Refuse what is not a strategy of this simulated game."""
    pair = sides if isinstance(sides, tuple | list) else ()
    require(
        len(pair) == 2 and all(isinstance(side, Mixture) for side in pair),
        f"{describe(game.settings)} is simulated, and this is not a strategy of a simulated game",
    )
    for index, side in enumerate(pair):
        if side.owner is not None:
            side.owner.require(_owner(game, index))


def _owner(game: Game, side: int) -> Owner:
    return Owner(game.fingerprint, side, describe(game.settings))


def input_size(simulator: Simulator, signals: int, sees_moves: bool = True) -> int:
    """Count the columns that a policy reads."""
    return max(simulator.signal_column + 2 * (signals + 1), simulator.features * sees_moves)


def with_signals(simulator: Simulator, features: Sparse, side: Array, signal: Array) -> Sparse:
    """Add each seat's side [B] and that side's signal [B] to what it knows, as its last feature."""
    told = Sparse.one_hot(2 * (signal - DRAWING) + side)
    return beside([Block(features), Block(told, simulator.signal_column)])


def signal_choice(simulator: Simulator, side: int, signals: int) -> tuple[Sparse, Sparse]:
    """Return the features and the actions of a side's draw, as one row."""
    nothing = Sparse.one_hot(np.array([-1]))
    features = with_signals(simulator, nothing, np.array([side]), np.array([DRAWING]))
    return features, Sparse.of(np.array([signals]), simulator.actions + np.arange(signals))


def shared_draws(
    simulator: Simulator, mixture: Mixture, side: int
) -> tuple[list[tuple[SeatPolicy, int]], Array]:
    """Return each policy and signal that a side may draw, and their probabilities."""
    draws, weights = [], []
    for policy, weight in zip(mixture.policies, mixture.weights, strict=True):
        draws += [(policy, signal) for signal in range(policy.signals[side])]
        chances = policy(*signal_choice(simulator, side, policy.signals[side])).astype(np.float64)
        weights.append(weight * chances / chances.sum())
    return draws, np.concatenate(weights)
