"""Leaves with one private card: running sums over the sorted hands, in O(hands).

A range has the reach of each single card of a hand. Each function sets `out` to the subject's
return, `pot` times its share less `stake`, summed over the cards that the other seats can hold.
If a range has mass L below the subject and T level with it, the subject's share against it is
L + T / 2. Against two it is the product of those, plus T T' / 12 for three-way splits, less the
deals in which both ranges would hold the same card.
"""

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.ranges.records import Hands
from pubteam_rl.ranges.simd import INLINED, element


@njit(**INLINED)
def heads_up(
    hands: Hands,
    other: Array,
    shares: tuple[float, float, float],
    pot: float,
    stake: float,
    sums: Array,
    out: Array,
) -> None:
    """Two players. The subject has `shares` if the other hand is weaker, level or stronger."""
    below, total = sums[0], element(out, 0)
    below[0] = total
    for hand in range(hands.size):
        total += hands.counts[hand] * other[hand]
        below[hand + 1] = total
    weaker, level, stronger = (
        pot * shares[0] - stake,
        pot * shares[1] - stake,
        pot * shares[2] - stake,
    )
    for hand in range(hands.size):
        low, high = below[hands.tie_start[hand]], below[hands.tie_end[hand]]
        out[hand] = weaker * low + level * (high - low - other[hand]) + stronger * (total - high)


@njit(**INLINED)
def uncontested(hands: Hands, first: Array, second: Array, payoff: float, out: Array) -> None:
    """Three players, and a payoff that no card changes."""
    all_first = all_second = all_same = element(out, 0)
    for hand in range(hands.size):
        mass = hands.counts[hand] * first[hand]
        all_first += mass
        all_second += hands.counts[hand] * second[hand]
        all_same += mass * second[hand]
    for hand in range(hands.size):
        x, y = first[hand], second[hand]
        out[hand] = payoff * ((all_first - x) * (all_second - y) - (all_same - x * y))


@njit(**INLINED)
def subject_showdown(
    hands: Hands,
    first: Array,
    second: Array,
    second_in: bool,
    pot: float,
    stake: float,
    sums: Array,
    out: Array,
) -> None:
    """Three players, for the subject's hands. The first range is in; the second may have folded."""
    below_first, below_second, below_same = sums[0], sums[1], sums[2]
    all_first = all_second = all_same = element(out, 0)
    below_first[0] = below_second[0] = below_same[0] = all_first
    for hand in range(hands.size):
        mass = hands.counts[hand] * first[hand]
        all_first += mass
        all_second += hands.counts[hand] * second[hand]
        all_same += mass * second[hand]
        below_first[hand + 1], below_second[hand + 1] = all_first, all_second
        below_same[hand + 1] = all_same

    split = 1 / 3 if second_in else 1 / 2
    for hand in range(hands.size):
        start, end, x, y = hands.tie_start[hand], hands.tie_end[hand], first[hand], second[hand]
        level_first = below_first[end] - below_first[start] - x
        share = below_first[start] + 0.5 * level_first
        if second_in:
            level = below_second[end] - below_second[start] - y
            share = share * (below_second[start] + 0.5 * level) + level_first * level * (1 / 12)
        else:
            share *= all_second - y
        share -= below_same[start] + split * (below_same[end] - below_same[start] - x * y)
        deals = (all_first - x) * (all_second - y) - (all_same - x * y)
        out[hand] = pot * share - stake * deals


@njit(**INLINED)
def rival_showdown(
    hands: Hands,
    subject: Array,
    third: Array,
    own_in: bool,
    third_in: bool,
    pot: float,
    stake: float,
    sums: Array,
    out: Array,
) -> None:
    """Three players, for another seat's hands: the adjoint of `subject_showdown`.

    That seat or the third may have folded, but not both.
    """
    below_subject, below_third = sums[0], sums[1]
    all_subject = all_third = all_same = element(out, 0)
    below_subject[0] = below_third[0] = all_subject
    for hand in range(hands.size):
        mass = hands.counts[hand] * subject[hand]
        all_subject += mass
        all_third += hands.counts[hand] * third[hand]
        all_same += mass * third[hand]
        below_subject[hand + 1], below_third[hand + 1] = all_subject, all_third

    # What each of the subject's hands takes if it beats this seat, and if it ties with it.
    below_wins, below_ties, own_card = sums[2], sums[3], sums[4]
    all_wins = all_ties = element(out, 0)
    below_wins[0] = below_ties[0] = all_wins
    for hand in range(hands.size):
        if third_in:
            low = below_third[hands.tie_start[hand]]
            level = below_third[hands.tie_end[hand]] - low - third[hand]
            wins = subject[hand] * (low + 0.5 * level)
            ties = 0.5 * wins + subject[hand] * level * (1 / 12)
        else:
            wins = subject[hand] * (all_third - third[hand])
            ties = 0.5 * wins
        all_wins += hands.counts[hand] * wins
        all_ties += hands.counts[hand] * ties
        below_wins[hand + 1], below_ties[hand + 1] = all_wins, all_ties
        own_card[hand] = ties if own_in else wins

    split = 1 / 3 if own_in and third_in else 1 / 2
    for hand in range(hands.size):
        start, end, x, y = hands.tie_start[hand], hands.tie_end[hand], subject[hand], third[hand]
        share = all_wins - own_card[hand]
        if own_in:
            share += below_ties[end] - below_ties[start] - below_wins[end]
        high = below_subject[end]
        share -= y * (all_subject - high + split * (high - below_subject[start] - x))
        deals = (all_subject - x) * (all_third - y) - (all_same - x * y)
        out[hand] = pot * share - stake * deals
