"""How a side plays dealt episodes: one shared draw before the deal, then each seat alone."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from pubteam_rl.beliefs.side import Owner
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import UserError
from pubteam_rl.games.game import Game, describe
from pubteam_rl.simulators.simulator import MOST_SIGNALS, Simulator
from pubteam_rl.simulators.sparse import Block, Sparse, beside

DRAWING = -1  # in place of a seat or a signal, while the side draws its signal


class SeatPolicy(Protocol):
    """Gives probabilities [E] to the legal actions of some decisions.

    The draw of the signal is a decision too, which is made before anything has been seen.
    A policy that was made for one engine names it in an attribute, `engine`.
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


class Scripted(Uniform):
    """Plays a compiled game by a function from its states [B, W] to their actions [B].

    Args:
        make_player: gives that function for a `BatchedGame` and a seed. Workers get it by pickle.
    """

    engine = "compiled"

    def __init__(self, make_player: Callable[[Any, int], Callable[[Array], Array]]) -> None:
        self.make_player = make_player


class Mixture(NamedTuple):
    """A side draws one of these policies for all its seats, and then one of that one's signals."""

    policies: Sequence[SeatPolicy]
    weights: Array
    owner: Owner | None = None  # set once it leaves its learner
    bidder: SeatPolicy | None = None  # if set, it bids for all seats, whatever the other side is

    @classmethod
    def of(cls, policy: SeatPolicy) -> "Mixture":
        """Return the mixture of one policy."""
        return cls([policy], np.ones(1))


Mixtures = tuple[Mixture, Mixture]  # the team's, then the adversary's
UNIFORM = Mixture.of(Uniform())


def bidder_of(sides: Mixtures) -> SeatPolicy:
    """Return the policy that bids for all seats: by default, the team's likeliest.

    It is not drawn, and gets no signal, or else the future adversary would share the team's draw.
    """
    named = [side.bidder for side in sides if side.bidder is not None]
    return named[0] if named else sides[0].policies[int(sides[0].weights.argmax())]


def simulator_of(policy: SeatPolicy, simulator: Simulator) -> Simulator:
    """Return the simulator of the same game that gives a policy its own input."""
    return simulator.on_engine(getattr(policy, "engine", simulator.engine))


@runtime_checkable
class Trainable(Protocol):
    """A policy that may still change, as a `TorchPolicy` does."""

    @property
    def game(self) -> Game:
        """The game that it was made for."""

    def frozen(self) -> SeatPolicy:
        """Return a copy that training leaves alone."""


def as_mixtures(strategy: object) -> Mixtures | None:
    """Return a pair of seat policies or mixtures, frozen, or None for anything else."""
    pair = strategy if isinstance(strategy, tuple | list) else ()
    if len(pair) != 2 or not all(isinstance(side, Mixture | Trainable) for side in pair):
        return None
    live = {id(side): side for side in pair if not isinstance(side, Mixture)}
    frozen = {key: policy.frozen() for key, policy in live.items()}  # once, if it plays both
    team, adversary = (
        Mixture([frozen[id(side)]], np.ones(1), _owner(side.game, k)) if id(side) in live else side
        for k, side in enumerate(pair)
    )
    return team, adversary


def owned(game: Game, strategy: object) -> Mixtures:
    """Return both sides, frozen and tied to their game."""
    sides = require_mixtures(game, strategy)
    team, adversary = (side._replace(owner=_owner(game, k)) for k, side in enumerate(sides))
    return team, adversary


def require_mixtures(game: Game, strategy: object) -> Mixtures:
    """Do as `as_mixtures`, but refuse what is not a strategy of this game."""
    if (sides := as_mixtures(strategy)) is None:
        raise UserError(
            f"{describe(game.settings)} is simulated, and this is not a strategy of a simulated "
            "game: give a pair of TorchPolicy, or a run's strategy"
        )
    for index, side in enumerate(sides):
        if side.owner is not None:
            side.owner.require(_owner(game, index))
    return sides


def _owner(game: Game, side: int) -> Owner:
    return Owner(game.fingerprint, side, describe(game.settings))


def input_size(simulator: Simulator, signals: int, sees_moves: bool = True) -> int:
    """Count the columns that a policy reads."""
    return max(simulator.signal_column + 2 * (signals + 1), simulator.features * sees_moves)


class Spaces(NamedTuple):
    """The columns of a dense policy. Its logits are the game's actions, and then the signals.

    Attributes:
        signal_end, unused: a simulator leaves room for more signals, which dense rows skip.
    """

    signals: int
    observation_size: int
    num_actions: int
    signal_end: int
    unused: int

    @classmethod
    def of(cls, simulator: Simulator, signals: int) -> "Spaces":
        """Return those of a game with so many signals."""
        unused = 2 * (MOST_SIGNALS - signals) * (simulator.features > simulator.signal_column)
        size, end = input_size(simulator, signals), input_size(simulator, signals, False)
        return cls(signals, size - unused, simulator.actions + signals, end, unused)

    def dense(self, observation: Sparse) -> Array:
        """Return some observations as a matrix [N, observation_size]."""
        column = observation.column - self.unused * (observation.column >= self.signal_end)
        return Sparse(observation.first, column, observation.value).dense(self.observation_size)


def with_signals(simulator: Simulator, features: Sparse, side: Array, signal: Array) -> Sparse:
    """Add each seat's side [B] and that side's signal [B] to what it knows, as its last feature."""
    told = Sparse.one_hot(2 * (signal - DRAWING) + side)
    return beside([Block(features), Block(told, simulator.signal_column)])


def signal_decision(simulator: Simulator, side: int, signals: int) -> tuple[Sparse, Sparse]:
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
        draw = signal_decision(simulator_of(policy, simulator), side, policy.signals[side])
        probabilities = policy(*draw).astype(np.float64)
        weights.append(weight * probabilities / probabilities.sum())
    return draws, np.concatenate(weights)
