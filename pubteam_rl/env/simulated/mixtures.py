"""How a side plays a simulated game: one shared draw before the deal, then each seat alone."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.env.simulated.simulator import Simulator
from pubteam_rl.env.simulated.sparse import Block, Sparse, beside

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

    @classmethod
    def of(cls, policy: SeatPolicy) -> "Mixture":
        """Return the mixture of one policy."""
        return cls([policy], np.ones(1))


Mixtures = tuple[Mixture, Mixture]  # the team's, then the adversary's
UNIFORM = Mixture.of(Uniform())


def input_size(simulator: Simulator, signals: int) -> int:
    """Count the columns of a policy's features."""
    return simulator.features + 2 * (signals + 1)


def with_signals(simulator: Simulator, features: Sparse, side: Array, signal: Array) -> Sparse:
    """Add each seat's side [B] and that side's signal [B] to what it knows."""
    told = Sparse.one_hot(2 * (signal - DRAWING) + side)
    return beside([Block(features), Block(told, simulator.features)])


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
    for policy, weight in zip(*mixture, strict=True):
        draws += [(policy, signal) for signal in range(policy.signals[side])]
        chances = policy(*signal_choice(simulator, side, policy.signals[side])).astype(np.float64)
        weights.append(weight * chances / chances.sum())
    return draws, np.concatenate(weights)
