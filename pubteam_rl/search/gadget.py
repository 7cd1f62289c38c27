"""CFR on a subgame that the adversary may decline, hand by hand, for a payoff of its own."""

from typing import Any, NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.ranges.records import LEARN, Request, Scratch, Tables
from pubteam_rl.ranges.rounds import add_values, pass_ranges
from pubteam_rl.ranges.simd import KERNEL
from pubteam_rl.search.subgames import Part

_LEARN: Any = np.int64(LEARN)  # numba would compile the walk again for a literal
_ALPHA = 1.5  # positive regrets are discounted by t ** alpha / (t ** alpha + 1)
_GAMMA = 3  # iteration t has the weight t ** gamma in the average


class Walk(NamedTuple):
    """A subgame, what follows it, and the arrays that a walk of both works in.

    Attributes:
        ranges, leaving: those that enter the subgame [1, players, hands x width], and those that
            leave it for the next round [G', players, hands x width].
        values, onward: a seat's values there [1, hands x width] and [G', hands x width].
    """

    own: Part
    rest: Part
    ranges: Array
    leaving: Array
    values: Array
    onward: Array
    scratch: Scratch


class Gadget(NamedTuple):
    """The adversary's choice before the subgame. Each array has a number for each of its hands.

    Attributes:
        payoffs: what the hand takes if it leaves.
        bound: its reach that cannot leave. It has a reach of 1 besides, which may.
        regrets: for entering, and for leaving [2, hands].
    """

    payoffs: Array
    bound: Array
    regrets: Array


@njit(**KERNEL)
def walk_subgame(
    walk: Walk, request: Request, signals: tuple[float, ...], own: Tables, rest: Tables
) -> None:
    """Set `walk.values` and `walk.leaving`, and write to the tables as the request says."""
    hands, zero = walk.values.shape[1] // len(signals), np.int64(0)
    for row in range(len(walk.onward)):
        for place in range(walk.onward.shape[1]):
            walk.onward[row, place] = 0
    for place in range(walk.values.shape[1]):
        walk.values[0, place] = 0
    if len(walk.onward):
        parent = walk.own.boards.parent[0, :hands]
        pass_ranges(walk.own.tree, parent, signals, own, walk.ranges, walk.scratch, walk.leaving)
    for part, tables, ranges, out in (
        (walk.rest, rest, walk.leaving, walk.onward),
        (walk.own, own, walk.ranges, walk.values),
    ):
        boards, subgames = (zero, len(part.boards.weight)), (zero, len(out))
        add_values(
            part.tree,
            part.boards,
            boards,
            subgames,
            request,
            signals,
            tables,
            ranges,
            walk.onward,
            walk.scratch,
            out,
        )


@njit(**KERNEL)
def iterate(
    walk: Walk,
    gadget: Gadget,
    signals: tuple[float, ...],
    team: tuple[Tables, Tables],
    adversary: tuple[Tables, Tables],
    start: int,
    stop: int,
) -> None:
    """Do the iterations after `start`, up to `stop`. Each side has tables for both parts."""
    seat, players, width = walk.own.tree.adversary, walk.ranges.shape[1], len(signals)
    for t in range(start + 1, stop + 1):
        keep, keep_average = t**_ALPHA / (t**_ALPHA + 1), ((t - 1) / t) ** _GAMMA
        for turn in range(1, players + 1):  # the members, then the adversary
            own, rest = adversary if turn == players else team
            request = Request((seat + turn) % players, seat, _LEARN, keep, 0.0, keep_average)
            walk_subgame(walk, request, signals, own, rest)
        for hand in range(len(gadget.payoffs)):
            gain = -gadget.payoffs[hand]
            for signal in range(width):
                gain += signals[signal] * walk.values[0, hand * width + signal]
            enter, leave = gadget.regrets[0, hand], gadget.regrets[1, hand]
            enters = _matched(enter, leave)
            enter, leave = max(enter + (1 - enters) * gain, 0.0), max(leave - enters * gain, 0.0)
            gadget.regrets[0, hand], gadget.regrets[1, hand] = keep * enter, keep * leave
            reach = gadget.bound[hand] + _matched(enter, leave)
            for signal in range(width):
                walk.ranges[0, seat, hand * width + signal] = reach


@njit(inline="always")
def _matched(enter: float, leave: float) -> float:
    return enter / (enter + leave) if enter + leave > 0 else 0.5
