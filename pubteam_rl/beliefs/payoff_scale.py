"""The scale of the payoffs that matter, whatever their units, offset or untaken extremes.

Seen from a value, the payoffs that matter are the nearest ones, and all that follow them without
a wide gap. So a penalty of 1e9 sets no scale for a game that is worth 0.5 and otherwise pays 0
or 1, and neither does a tie-break of 1e-9.
"""

import sys
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pubteam_rl.beliefs.payoffs import evaluate_terminals
from pubteam_rl.beliefs.sequences import (
    Sequences,
    normalise_plans,
    sequence_gains,
    sequence_reaches,
)
from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.core.arrays import Array, number_rows, starts
from pubteam_rl.core.jit import njit
from pubteam_rl.core.stateful import Field, Fields, Stateful
from pubteam_rl.games import Game
from pubteam_rl.games.tree import PublicTree

PRECISION = 1e-6  # of the spread; bounds that are this near their middle prove a value
_GAP = 60.0  # a payoff is cut off if it lies this many times further out than those before it
_EPS = float(np.finfo(np.float64).eps)
# The payoffs that matter span 10 units. A target is cut off here, so that a huge penalty which
# is met only while exploring does not drown them.
LARGEST_TARGET = 100.0
_ROUGH_ROUNDS = 16


class PayoffScale(NamedTuple):
    """The payoffs that matter.

    Attributes:
        low, high: the least and the greatest of them.
        spread: `high - low`, or less if most of them lie much closer together. It is above 0.
        resolution: the least difference between two, such as one chip, but at least `spread / 50`.
    """

    low: float
    high: float
    spread: float
    resolution: float

    @property
    def centre(self) -> float:
        """What to take off every payoff, so that an offset costs no digits. It is 0 for most."""
        nearest = min(max(0.0, self.low), self.high)
        return nearest if abs(nearest) > self.high - self.low else 0.0

    @property
    def rounding(self) -> float:
        """The exploitability below which float64 cannot be relied on to go."""
        return 8 * _EPS * max(abs(self.low), abs(self.high))


_PAYOFFS: WeakKeyDictionary[Game, Array] = WeakKeyDictionary()
_SCALES: WeakKeyDictionary[Game, PayoffScale] = WeakKeyDictionary()


def payoff_scale(game: Game) -> PayoffScale:
    """Return the payoff scale before the game is solved. Most games' covers all payoffs."""
    if game not in _SCALES:
        payoffs = _payoffs(game)
        # Rough play is needed only if the payoff scale can depend on where the value lies.
        gaps = np.diff(payoffs)
        even = len(gaps) < 2 or gaps.max() <= _GAP / 4 * gaps.min()
        middle = (payoffs[0] + payoffs[-1]) / 2
        _SCALES[game] = scale_around(game, middle if even else _rough_value(game))
    return _SCALES[game]


def scale_around(game: Game, value: float) -> PayoffScale:
    """Return the payoff scale if the game is worth about `value`."""
    payoffs = _payoffs(game)
    if len(payoffs) == 1:
        only = float(payoffs[0])
        return PayoffScale(only, only, abs(only) or 1.0, abs(only) or 1.0)
    order = np.argsort(np.abs(payoffs - value), kind="stable")
    distances = np.abs(payoffs[order] - value)
    # Among many payoffs, a few may be near by chance, so it takes a wider gap to set those apart.
    few = np.arange(2, len(payoffs)) < min(len(payoffs) // 16, 8)
    cuts = np.flatnonzero(distances[2:] > np.where(few, _GAP**2, _GAP) * distances[1:-1])
    count = 2 + cuts[0] if len(cuts) else len(payoffs)
    kept = np.sort(payoffs[order[:count]])
    width = max(kept[-1], value) - min(kept[0], value)
    spread = float(min(width, 8 * distances[max(count // 4, 1)]))
    step = float(np.clip(np.diff(kept).min(), spread / 50, spread))
    return PayoffScale(float(kept[0]), float(kept[-1]), spread, step)


def proves_value(game: Game, lower: float, upper: float) -> bool:
    """Return whether two bounds are close enough for their middle to be called the value."""
    return abs(upper - lower) <= 2 * PRECISION * scale_around(game, (lower + upper) / 2).spread


def solved_exploitability(game: Game, value: float, tolerance: float = PRECISION) -> float:
    """Return the exploitability at which a solver may stop: `tolerance` steps, if float64 can."""
    near = scale_around(game, value)
    return max(tolerance * near.resolution, near.rounding)


def learning_unit(game: Game) -> float:
    """Return a typical payoff. In its multiples, one set of constants serves every game."""
    return payoff_scale(game).spread / 3


def _payoffs(game: Game) -> Array:
    """Return the team's distinct payoffs in order. Those that differ by rounding count as one."""
    if game not in _PAYOFFS:
        payoffs = _leaf_payoffs(game.tree)
        sizes = np.abs(payoffs)
        # Sums such as 0.1 + 0.2 - 0.3 leave dust in place of 0.
        payoffs[sizes < 4 * _EPS * sizes[sizes < 1e3].max(initial=0)] = 0.0
        payoffs = np.unique(payoffs)
        apart = np.diff(payoffs, prepend=-np.inf) > 4 * _EPS * np.abs(payoffs)
        _PAYOFFS[game] = payoffs[apart]
    return _PAYOFFS[game]


def _leaf_payoffs(tree: PublicTree) -> Array:
    """List every payoff, without going through a table once for each leaf that shares it."""
    unweighted = tree.row_payoff / tree.row_mass
    rows, _, first = number_rows(tree.row_tables(), unweighted)
    leaves = tree.leaves()
    leaves = leaves[number_rows(tree.table[leaves], tree.scale[leaves], tree.offset[leaves])[0]]
    counts = np.diff(first)[tree.table[leaves]]
    kinds = np.arange(counts.sum()) + (first[tree.table[leaves]] - starts(counts)[:-1]).repeat(
        counts
    )
    leaves = leaves.repeat(counts)
    return unweighted[rows[kinds]] * tree.scale[leaves] + tree.offset[leaves]


class PayoffNormaliser(Stateful):
    """A network sees the payoff `middle` as 0, and `middle + unit` as 1.

    A run keeps the scale that it began with.
    """

    def __init__(self, game: Game) -> None:
        low, high = payoff_scale(game).low, payoff_scale(game).high
        self.middle, self.unit = (low + high) / 2, (high - low) / 10 or 1.0

    def fields(self) -> Fields:
        return {
            "middle": Field("middle", -sys.float_info.max),
            "unit": Field("unit", sys.float_info.min),
        }


def _rough_value(game: Game) -> float:
    """Return the team's typical payoff after a few rounds of regret matching.

    Those are enough to stay out of ruinous branches, so this tells the order of magnitude.
    """
    sides = both_sides(game)
    regrets = [np.zeros(side.sequences.first[-1]) for side in sides]
    plans = [
        normalise_plans(s.sequences, r[None] + 1)[0] for s, r in zip(sides, regrets, strict=True)
    ]

    def realization(index: int) -> Array:
        sequences = sides[index].sequences
        return sequence_reaches(sequences, plans[index])[sequences.of_terminal].prod(axis=1)

    earned = []
    for _ in range(_ROUGH_ROUNDS):
        for own, side in enumerate(sides):
            values = evaluate_terminals(side, sides[1 - own], realization(1 - own))
            for member in range(len(side.members)):
                reaches = sequence_reaches(side.sequences, plans[own])
                gains = sequence_gains(side.sequences, member, reaches, values)
                _match(side.sequences, member, gains, regrets[own], plans[own])
            earned.append(side.sign * values @ realization(own))
    return float(np.median(earned[_ROUGH_ROUNDS:]))


@njit(cache=True)
def _match(sequences: Sequences, member: int, gains: Array, regrets: Array, plan: Array) -> None:
    """Update a member's regrets and plan [Q]. Each choice assumes the new play below it."""
    for infoset in range(len(sequences.parent) - 1, -1, -1):
        if sequences.member[infoset] == member:
            actions = range(sequences.first[infoset], sequences.first[infoset + 1])
            value, total = 0.0, 0.0
            for k in actions:
                value += gains[k] * plan[k]
            for k in actions:
                regrets[k] = max(regrets[k] + gains[k] - value, 0.0)
                total += regrets[k]
            for k in actions:
                plan[k] = regrets[k] / total if total > 0 else plan[k]
                gains[sequences.parent[infoset]] += gains[k] * plan[k]
