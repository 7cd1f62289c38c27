"""Leaves with two private cards: inclusion and exclusion over shared cards, in O(cards) a hand.

A range has the reach of each single holding of a hand. It counts with three factors: for its
holdings that are weaker than a hand, level with it, and stronger. A sweep goes up the hands and
keeps the range, so weighted, in a matrix by both cards. The row after the last card has the sums
by one card. Each function adds `scale` times its sum to `out`.
"""

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.ranges.records import Hands
from pubteam_rl.ranges.simd import INNER, Vector, element, fill

Factors = tuple[float, float, float]
WEAKER, LEVEL, STRONGER = range(3)
_FIRST = np.int64(0)  # numba would compile a function again for a literal 0


@njit(**INNER)
def against_one(
    hands: Hands, other: Array, factors: Factors, scale: float, pairs: Array, out: Array
) -> None:
    """Sum a range over the holdings that share no card with each hand."""
    matrix, by_card = pairs[0], pairs[0, pairs.shape[2]]
    total, start = _begin(hands, other, factors, matrix), _FIRST
    while start < hands.size:
        end = np.int64(hands.tie_end[start])
        total += _reweigh(hands, start, end, other, factors[STRONGER], factors[LEVEL], matrix)
        for hand in range(start, end):
            a, b = _cards(hands, hands.first_holding[hand])
            out[hand] += scale * (total - by_card[a] - by_card[b] + matrix[a, b])
        total += _reweigh(hands, start, end, other, factors[LEVEL], factors[WEAKER], matrix)
        start = end


@njit(**INNER)
def against_two(
    hands: Hands,
    first: Array,
    second: Array,
    f: Factors,
    g: Factors,
    scale: float,
    sums: Array,
    pairs: Array,
    out: Array,
) -> None:
    """Sum two ranges, with factors `f` and `g`, over the deals that go with each hand.

    That is the product of their masses, less the pairs that share each card, plus those that
    share both and so were taken off twice.
    """
    cards, x, y = pairs.shape[2], pairs[0], pairs[1]
    x_card, y_card = x[cards], y[cards]
    x_total, y_total, start = _begin(hands, first, f, x), _begin(hands, second, g, y), _FIRST
    while start < hands.size:
        end = np.int64(hands.tie_end[start])
        x_total += _reweigh(hands, start, end, first, f[STRONGER], f[LEVEL], x)
        y_total += _reweigh(hands, start, end, second, g[STRONGER], g[LEVEL], y)
        for hand in range(start, end):
            a, b = _cards(hands, hands.first_holding[hand])
            xa, xb, ya, yb, shared = x[a], x[b], y[a], y[b], element(out, 0)
            for c in range(cards):
                shared += (x_card[c] - xa[c] - xb[c]) * (y_card[c] - ya[c] - yb[c])
            shared -= (x_card[a] - xa[b]) * (y_card[a] - ya[b])
            shared -= (x_card[b] - xa[b]) * (y_card[b] - ya[b])
            x_mass = x_total - x_card[a] - x_card[b] + xa[b]
            y_mass = y_total - y_card[a] - y_card[b] + ya[b]
            out[hand] += scale * (x_mass * y_mass - shared)
        x_total += _reweigh(hands, start, end, first, f[LEVEL], f[WEAKER], x)
        y_total += _reweigh(hands, start, end, second, g[LEVEL], g[WEAKER], y)
        start = end

    same = sums[0]
    for hand in range(hands.size):
        same[hand] = first[hand] * second[hand]
    against_one(hands, same, (f[0] * g[0], f[1] * g[1], f[2] * g[2]), scale, pairs, out)


@njit(**INNER)
def adjoint(
    hands: Hands,
    subject: Array,
    second: Array,
    f: Factors,
    g: Factors,
    scale: float,
    sums: Array,
    pairs: Array,
    out: Array,
) -> None:
    """Sum `against_two` over the subject's range, for each hand of the first range.

    Against the subject's holding, the first range's cards c and d leave the second a mass of
    q[c] + q[d], plus its own holding of those two cards. `passed` sums q over the subject's
    holdings so far: by each card of theirs, and in the row after those, over all.
    """
    cards, y, passed = pairs.shape[2], pairs[0], pairs[1]
    y_card, q, passed_all = y[cards], y[cards + 1], passed[cards]
    for row in range(cards + 1):
        fill(passed[row], cards, 0.0)
    y_total, start = _begin(hands, second, g, y), _FIRST
    while start < hands.size:
        end = np.int64(hands.tie_end[start])
        y_total += _reweigh(hands, start, end, second, g[STRONGER], g[LEVEL], y)
        _collect(hands, start, end, passed, scale * (f[STRONGER] - f[LEVEL]), out)
        for hand in range(start, end):
            reach = subject[hand]
            for holding in range(hands.first_holding[hand], hands.first_holding[hand + 1]):
                a, b = _cards(hands, holding)
                ya, yb, passed_a, passed_b = y[a], y[b], passed[a], passed[b]
                half = 0.5 * (y_total - y_card[a] - y_card[b] + ya[b])
                for c in range(cards):
                    q[c] = reach * (half - y_card[c] + ya[c] + yb[c])
                q[a] = q[b] = element(q, 0)
                for c in range(cards):
                    mass = q[c]
                    passed_all[c] += mass
                    passed_a[c] += mass
                    passed_b[c] += mass
        _collect(hands, start, end, passed, scale * (f[LEVEL] - f[WEAKER]), out)
        y_total += _reweigh(hands, start, end, second, g[LEVEL], g[WEAKER], y)
        start = end
    _collect(hands, _FIRST, hands.size, passed, scale * f[WEAKER], out)

    same = sums[0]
    fill(same, hands.size, 0.0)
    against_one(hands, subject, (f[2] * g[2], f[1] * g[1], f[0] * g[0]), scale, pairs, same)
    for hand in range(hands.size):
        out[hand] += second[hand] * same[hand]


@njit(inline="always")
def _cards(hands: Hands, holding: int) -> tuple[int, int]:
    return hands.holdings[holding, 0], hands.holdings[holding, 1]


@njit(**INNER)
def _begin(hands: Hands, reach: Array, factors: Factors, matrix: Array) -> Vector:
    """Set a matrix to a range whose holdings all count as stronger, and return its mass."""
    for row in range(matrix.shape[1] + 1):
        fill(matrix[row], matrix.shape[1], 0.0)
    return _reweigh(hands, _FIRST, hands.size, reach, 0.0, factors[STRONGER], matrix)


@njit(**INNER)
def _reweigh(
    hands: Hands, start: int, end: int, reach: Array, old: float, new: float, matrix: Array
) -> Vector:
    """Change the factor of some hands, and return the change in the range's mass."""
    total, by_card = element(reach, 0), matrix[matrix.shape[1]]
    if old == new:
        return total
    for hand in range(start, end):
        weighted, change = new * reach[hand], (new - old) * reach[hand]
        total += hands.counts[hand] * change
        for holding in range(hands.first_holding[hand], hands.first_holding[hand + 1]):
            a, b = _cards(hands, holding)
            matrix[a, b] = matrix[b, a] = weighted
            by_card[a] += change
            by_card[b] += change
    return total


@njit(**INNER)
def _collect(hands: Hands, start: int, end: int, passed: Array, scale: float, out: Array) -> None:
    """Add what the subject's holdings so far give to some hands, unless they share a card."""
    passed_all = passed[passed.shape[1]]
    for hand in range(start, end):
        c, d = _cards(hands, hands.first_holding[hand])
        out[hand] += scale * (passed_all[c] - passed[d, c] + passed_all[d] - passed[c, d])
