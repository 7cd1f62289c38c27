"""The walk of one subgame's betting on one board: ranges go down, and values come up.

Arrays hold vectors here, but for the adversary's tables. A table is given with the place at which
row 0 of this board would start. Nothing after the subject's fold changes its return, so the walk
stops there.
"""

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.games.holdem.betting_tree import END, MAX_SEATS, BettingTree
from pubteam_rl.ranges.leaves import leaf_values
from pubteam_rl.ranges.records import LEARN, RESPOND, Hands, Request, Scratch
from pubteam_rl.ranges.simd import INLINED, INNER, Vector, across, element, if_above, prefetch

_TINY = 1e-20  # keeps fading regrets away from subnormal numbers, which are slow
LEAST_WEIGHT = 1e-4  # of an iteration in a signal's average, and of an action in a response


@njit(**INNER)
def spread_ranges(
    tree: BettingTree,
    subgame: int,
    hands: int,
    subject: int,
    team: Array,
    adversary: Array,
    origins: tuple[int, int],
    scratch: Scratch,
) -> None:
    """Fill `scratch.probability` and `scratch.reach`, whose first rows have the seats' ranges.

    With a subject of -1, no node is left out.
    """
    root, reach, probability = tree.first_node[subgame], scratch.reach, scratch.probability
    for node in range(root, tree.first_node[subgame + 1]):
        if tree.actor[node] == END or (subject >= 0 and not tree.alive[node] >> subject & 1):
            continue
        child, actions, side = tree.first_child[node] - root, tree.actions[node], tree.side[node]
        before, at = (
            reach[tree.latest[node, tree.actor[node]]],
            origins[side] + tree.row[node] * hands,
        )
        if side == 0:
            _match(team[at:], hands, actions, before, child, probability, reach)
        else:
            _match(adversary[at:], hands, actions, before, child, probability, reach)


@njit(**INLINED)
def _match(
    weights: Array,
    hands: int,
    actions: int,
    before: Array,
    child: int,
    probability: Array,
    reach: Array,
) -> None:
    """Play in proportion to the positive weights [actions x hands], as regret matching does."""
    zero, after = element(before, 0), MAX_SEATS + child
    if actions == 2:  # most decisions; one loop is much quicker than three
        others = weights[hands:]
        for hand in range(hands):
            first, second = max(weights[hand], zero), max(others[hand], zero)
            total, entering = first + second, before[hand]
            first = if_above(total, 0, first / total, 0.5)
            second = 1 - first
            probability[child, hand], probability[child + 1, hand] = first, second
            reach[after, hand], reach[after + 1, hand] = entering * first, entering * second
        return
    for hand in range(hands):
        total = zero
        for action in range(actions):
            total += max(weights[action * hands + hand], zero)
        for action in range(actions):
            weight = max(weights[action * hands + hand], zero)
            played = if_above(total, 0, weight / total, 1 / actions)
            probability[child + action, hand] = played
            reach[after + action, hand] = before[hand] * played


@njit(**INNER)
def back_up_values(
    tree: BettingTree,
    subgame: int,
    hands: Hands,
    request: Request,
    signals: Vector,
    onward: Array,
    upcoming: tuple[Array, Array],
    scratch: Scratch,
) -> None:
    """Fill `scratch.value`, after `spread_ranges`. Its first row has the subgame's values.

    `onward` has the values of the next round's subgames [G', hands]. The adversary does not know
    the signal, so its actions' values become means under the probabilities `signals`.
    The sweeps read no tables, so meanwhile `upcoming` is fetched: the team's weights from the next
    subgame on, and its average, if any, from this one on.
    """
    root, value = tree.first_node[subgame], scratch.value
    for node in range(tree.first_node[subgame + 1] - 1, root - 1, -1):
        if tree.actor[node] == END or not tree.alive[node] >> request.subject & 1:
            continue
        out, own = value[node - root], tree.actor[node] == request.seat
        for action in range(tree.actions[node]):
            child = tree.first_child[node] + action
            below, following = value[child - root], tree.next_subgame[child]
            if tree.side[node] == 0:
                at = (tree.row[node] + action - tree.first_row[subgame, 0]) * hands.size
                prefetch(upcoming[0], at, hands.size)
                if own and len(upcoming[1]):
                    prefetch(upcoming[1], at, hands.size)
            subject_in = tree.alive[child] >> request.subject & 1 == 1
            if subject_in and following >= 0:
                for hand in range(hands.size):
                    below[hand] = onward[following, hand]
            elif tree.actor[child] == END or not subject_in:
                leaf_values(tree, child, hands, request, scratch, below)
            if own and tree.side[node] == 1:
                for hand in range(hands.size):
                    below[hand] = across(below[hand] * signals)

            if own and request.mode == RESPOND:
                for hand in range(hands.size):
                    out[hand] = max(out[hand], below[hand]) if action else below[hand]
            elif own:
                played = scratch.probability[child - root]
                for hand in range(hands.size):
                    part = played[hand] * below[hand]
                    out[hand] = out[hand] + part if action else part
            else:
                for hand in range(hands.size):
                    out[hand] = out[hand] + below[hand] if action else below[hand]


@njit(**INNER)
def update_tables(
    tree: BettingTree,
    subgame: int,
    hands: int,
    request: Request,
    signals: Vector,
    regrets: Array,
    average: Array,
    origin: int,
    scratch: Scratch,
) -> None:
    """Write to the seat's rows as `Tables` describes, after `back_up_values`."""
    root = tree.first_node[subgame]
    for node in range(root, tree.first_node[subgame + 1]):
        if tree.actor[node] != request.seat or not tree.alive[node] >> request.subject & 1:
            continue
        value = scratch.value[node - root]
        weight = element(value, 1) if tree.side[node] else signals + LEAST_WEIGHT
        for action in range(tree.actions[node]):
            child = tree.first_child[node] + action - root
            at = origin + (tree.row[node] + action) * hands
            row, taken = regrets[at:], scratch.value[child]
            if request.mode != LEARN:
                for hand in range(hands):  # the best actions keep their odds among themselves
                    odds = scratch.probability[child, hand] + LEAST_WEIGHT
                    row[hand] = element(row, if_above(value[hand], taken[hand], 0, odds))
                continue
            for hand in range(hands):
                regret = row[hand] + (taken[hand] - value[hand])
                faded = regret * request.keep_negative - _TINY
                row[hand] = element(row, if_above(regret, 0, regret * request.keep_positive, faded))
            if len(average):
                row, reach = average[at:], scratch.reach[MAX_SEATS + child]
                for hand in range(hands):
                    row[hand] = element(
                        row, weight * reach[hand] + element(reach, row[hand]) * request.keep_average
                    )
