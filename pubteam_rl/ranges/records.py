"""What the kernels are given. Ranges and values have a vector for each hand."""

from typing import NamedTuple

from pubteam_rl.core.arrays import Array

# What a walk does at the decisions of the seat whose values it computes.
FOLLOW = 0  # play by the weights
RESPOND = 1  # take the best action
LEARN = 2  # play by the weights, and add to the regrets and the average


class Request(NamedTuple):
    """One seat's part in a walk.

    Attributes:
        seat: whose counterfactual values are wanted.
        subject: whose return they count. Any other seat wants that return low, and counts it
            negated, so with the adversary as the subject each seat has its side's payoff.
        mode: `FOLLOW`, `RESPOND` or `LEARN`.
        keep_positive, keep_negative: the factors on regrets, after the gains have been added.
        keep_average: the factor on the average, before the seat's reach is added.
    """

    seat: int
    subject: int
    mode: int = FOLLOW
    keep_positive: float = 1.0
    keep_negative: float = 1.0
    keep_average: float = 1.0


class Tables(NamedTuple):
    """Flat float32 blocks for consecutive boards.

    On each board, the team's are [rows, hands, width] and the adversary's [rows, hands].

    Attributes:
        team, adversary: weights. A seat plays in proportion to the positive ones, or uniformly.
        regrets: of the requested seat's side. They may be its weights. `LEARN` adds to them, and
            `RESPOND` writes weights for the best response, unless they are empty.
        average: of that side. `LEARN` adds to it, unless it is empty.
    """

    team: Array
    adversary: Array
    regrets: Array
    average: Array


class Hands(NamedTuple):
    """One board's number of hands, and its row of some fields of `Boards`."""

    size: int
    counts: Array
    tie_start: Array
    tie_end: Array
    first_holding: Array
    holdings: Array


class Scratch(NamedTuple):
    """A thread's working memory. A node's place is counted from the root of its subgame.

    Attributes:
        reach: the ranges that enter a subgame, then the mover's after each action
            [MAX_SEATS + nodes, hands].
        probability: of the action that leads to each node [nodes, hands].
        value: the counterfactual values at each node [nodes, hands].
        sums: for the sweeps [5, hands + 1].
        pairs: for the sweeps over two private cards [2, cards + 2, cards].
    """

    reach: Array
    probability: Array
    value: Array
    sums: Array
    pairs: Array
