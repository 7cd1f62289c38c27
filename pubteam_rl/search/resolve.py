"""Re-solve one subgame for all signals at once, and keep the result only if it is safe."""

import math
from typing import NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.games.game import TEAM
from pubteam_rl.ranges.records import FOLLOW, RESPOND, Request, Tables
from pubteam_rl.ranges.simd import aligned_zeros
from pubteam_rl.ranges.tables import normalise
from pubteam_rl.ranges.walker import NOTHING, Walker
from pubteam_rl.search.gadget import Gadget, Walk, iterate, walk_subgame
from pubteam_rl.search.subgames import Part

TOLERANCE = 0.004  # chips a hand: the most that re-solving one round can take from the guarantee
_EVEN = 0.1  # added to the adversary's expected range, whose mean is 1, so that every hand counts
_BOUND = 0.1  # the part of that range that cannot leave
_CAUTION = 0.5  # how far a hand's payoff for leaving lies from its best value, to its usual one
_NOISE = 0.5  # of the first regrets, in which the blueprint's probabilities count 1
_CHECKS = (5 / 8, 6 / 8, 7 / 8, 1)  # the parts of the iterations after which a result may be kept

# Both sides' probabilities in a subgame, and then in what follows it.
Play = tuple[Tables, Tables]


class Subgame(NamedTuple):
    """All that a solve knows. None of it is private.

    Attributes:
        parts: the subgame, and what follows it.
        ranges: each seat's reach under each signal [players, hands, width].
        signals: the signals' probabilities before the deal [S].
        blueprint: the play that is to be improved.
        tolerance: the chips that the adversary may gain, averaged over its hands.
    """

    parts: tuple[Part, Part]
    ranges: Array
    signals: Array
    blueprint: Play
    tolerance: float


def resolve(walker: Walker, subgame: Subgame, iterations: int, rng: np.random.Generator) -> Play:
    """Return the best safe play that CFR finds, or else the blueprint."""
    game, seat, (own, _) = walker.game, walker.game.adversary, subgame.parts
    counts = own.boards.counts[0, : subgame.ranges.shape[1]].astype(np.float64)
    chance = counts / counts.sum()
    # Ranges are scaled to a mean of 1, so the signals get their probabilities given the betting.
    means = (subgame.ranges * chance[:, None]).sum(axis=1)
    posterior = np.array(walker.odds(subgame.signals)) * means[list(game.sides[TEAM])].prod(axis=0)
    if posterior.sum() == 0 or not own.tree.alive[0] >> seat & 1:
        return subgame.blueprint  # the team's payoff does not depend on it
    odds = walker.odds(posterior / posterior.sum())
    ranges = subgame.ranges / np.where(means > 0, means, 1)[:, None]
    walk, chip = _new_walk(walker, subgame.parts, ranges), _count_deals(walker, own)

    def values(play: Play, mode: int) -> Array:
        """Return the adversary's value with each hand, in chips."""
        walk_subgame(walk, Request(seat, seat, mode), odds, *play)
        return (walk.values.reshape(-1, walker.width) * np.array(odds, np.float64)).sum(
            axis=1
        ) / chip

    limits, expected = values(subgame.blueprint, RESPOND), ranges[seat, :, 0] + _EVEN
    payoffs = limits - _CAUTION * (limits - values(subgame.blueprint, FOLLOW))
    gadget = Gadget(chip * payoffs, _BOUND * expected, np.zeros((2, len(payoffs))))
    walk.ranges[0, seat] = np.repeat(gadget.bound, walker.width)
    team, adversary = zip(
        *(_first_tables(each, chip, rng) for each in subgame.blueprint), strict=True
    )
    average = tuple(
        Tables(t.average, a.average, NOTHING, NOTHING) for t, a in zip(team, adversary, strict=True)
    )

    best, lowest, done = subgame.blueprint, limits, 0
    for stop in sorted({math.ceil(part * iterations) for part in _CHECKS}):
        iterate(walk, gadget, odds, team, adversary, done, stop)
        first, second = (
            _normalised(*each, walker.width) for each in zip(subgame.parts, average, strict=True)
        )
        found, done = values((first, second), RESPOND), stop
        gained = (chance * np.maximum(found - limits, 0)).sum()
        if _is_better(gained, subgame.tolerance, (chance * expected * (found - lowest)).sum()):
            best, lowest = (first, second), found
    return best


def leaving_ranges(walker: Walker, subgame: Subgame, play: Play) -> Array:
    """Return the ranges that reach the next round's subgames: [G', players, hands, width]."""
    walk, seat = _new_walk(walker, subgame.parts, subgame.ranges), walker.game.adversary
    if len(walk.leaving):
        walk_subgame(walk, Request(seat, seat), walker.odds(subgame.signals), *play)
    return walk.leaving.reshape(len(walk.leaving), *subgame.ranges.shape)


def _is_better(gained: float, tolerance: float, change: float) -> bool:
    """The adversary's hands must gain next to nothing, and its expected range must lose."""
    return gained <= tolerance and change < 0


def _count_deals(walker: Walker, part: Part) -> int:
    """Count the ways to deal the members' cards, given the board and the adversary's."""
    game, private = walker.game, walker.game.rules.private
    left = game.deck.size - part.boards.cards.shape[1]
    return math.prod(math.comb(left - k * private, private) for k in range(1, game.players))


def _new_walk(walker: Walker, parts: tuple[Part, Part], ranges: Array) -> Walk:
    players, size, onward = len(ranges), ranges[0].size, len(parts[1].tree.first_node) - 1
    shapes = (1, players, size), (onward, players, size), (1, size), (onward, size)
    entering, leaving, values, following = (aligned_zeros(*shape) for shape in shapes)
    entering[0] = ranges.reshape(players, size)
    return Walk(*parts, entering, leaving, values, following, walker.scratch())


def _first_tables(blueprint: Tables, chip: int, rng: np.random.Generator) -> tuple[Tables, Tables]:
    """Return the tables that the team learns in, and the adversary's.

    Both start near the blueprint. It stays in the averages' rows that no walk reaches.
    """
    team, average = aligned_zeros(len(blueprint.team)), aligned_zeros(len(blueprint.team))
    team[:] = chip * _BOUND * (blueprint.team + _NOISE * rng.random(len(team), np.float32))
    average[:] = blueprint.team
    adversary = np.float32(chip) * blueprint.adversary
    return (
        Tables(team, adversary, team, average),
        Tables(team, adversary, adversary, blueprint.adversary.copy()),
    )


def _normalised(part: Part, weights: Tables, width: int) -> Tables:
    result = Tables(
        aligned_zeros(len(weights.team)), np.zeros_like(weights.adversary), NOTHING, NOTHING
    )
    for side, columns in enumerate((width, 1)):
        given, out = weights[side].reshape(-1, columns), result[side].reshape(-1, columns)
        normalise(given, part.tree.actions[part.tree.side == side], part.boards.first_hand, out)
    return result
