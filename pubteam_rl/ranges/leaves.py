"""A seat's counterfactual values where the subject's return is settled."""

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.games.holdem.betting_tree import BettingTree
from pubteam_rl.ranges.one_card import heads_up, rival_showdown, subject_showdown, uncontested
from pubteam_rl.ranges.records import Hands, Request, Scratch
from pubteam_rl.ranges.simd import INNER, fill
from pubteam_rl.ranges.two_cards import adjoint, against_one, against_two

_ANY = (1.0, 1.0, 1.0)
# A pot split among k seats gives each the integral of t ** (k - 1) from 0 to 1. So a level hand
# counts as t, and Gauss's two points give the integral exactly.
_GAUSS = (0.5 - 12**-0.5, 0.5 + 12**-0.5)


@njit(inline="always")
def leaf_values(
    tree: BettingTree, node: int, hands: Hands, request: Request, scratch: Scratch, out: Array
) -> None:
    """Set `out` for a node that ends the hand, or at which the subject has folded."""
    seat, subject, players = request.seat, request.subject, tree.stakes.shape[1]
    own, alive, pot = seat == subject, tree.alive[node], 0.0
    sign = 1.0 if own else -1.0
    for player in range(players):
        pot += sign * tree.stakes[node, player]
    stake = sign * tree.stakes[node, subject]
    if not alive >> subject & 1:
        pot = 0.0
    elif alive == 1 << subject:
        pot, stake = 0.0, stake - pot
    one_card, sums, pairs = hands.holdings.shape[1] == 1, scratch.sums, scratch.pairs

    if players == 2:
        other = scratch.reach[tree.latest[node, 1 - seat]]
        shares = (1.0, 0.5, 0.0) if own else (0.0, 0.5, 1.0)
        if one_card:
            heads_up(hands, other, shares, pot, stake, sums, out)
        else:
            payoffs = pot * shares[0] - stake, pot * shares[1] - stake, pot * shares[2] - stake
            fill(out, hands.size, 0.0)
            against_one(hands, other, payoffs, 1.0, pairs, out)
    else:
        # The subject's two rivals: first this seat, or else one that is still in.
        rival = (subject + 1) % 3 if own else seat
        if own and not alive >> rival & 1:
            rival = 3 - subject - rival
        third = 3 - subject - rival
        rival_in, third_in = alive >> rival & 1 == 1, alive >> third & 1 == 1
        first = scratch.reach[tree.latest[node, rival if own else subject]]
        second = scratch.reach[tree.latest[node, third]]
        if not one_card:
            _two_cards(hands, first, second, own, rival_in, third_in, pot, stake, sums, pairs, out)
        elif pot == 0:
            uncontested(hands, first, second, -stake, out)
        elif own:
            subject_showdown(hands, first, second, third_in, pot, stake, sums, out)
        else:
            rival_showdown(hands, first, second, rival_in, third_in, pot, stake, sums, out)


@njit(**INNER)
def _two_cards(
    hands: Hands,
    first: Array,
    second: Array,
    own: bool,
    rival_in: bool,
    third_in: bool,
    pot: float,
    stake: float,
    sums: Array,
    pairs: Array,
    out: Array,
) -> None:
    fill(out, hands.size, 0.0)
    against_two(hands, first, second, _ANY, _ANY, -stake, sums, pairs, out)
    points = 0 if pot == 0 else 2 if rival_in and third_in else 1
    for point in range(points):
        beaten = (1.0, _GAUSS[point] if points == 2 else 0.5, 0.0)
        f, g = beaten if rival_in else _ANY, beaten if third_in else _ANY
        if own:
            against_two(hands, first, second, f, g, pot / points, sums, pairs, out)
        else:
            adjoint(hands, first, second, f, g, pot / points, sums, pairs, out)
