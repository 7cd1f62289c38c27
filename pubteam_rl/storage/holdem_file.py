"""A hold'em strategy in a strategy's file: each side's signals, and its table of each round.

A table by buckets comes with the bucket of every hand, so no cache is needed to read it.
"""

from typing import Any

import numpy as np

from pubteam_rl.core.algorithm import State
from pubteam_rl.core.errors import TooLargeError, UserError
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.games.holdem import Holdem
from pubteam_rl.policies.holdem import HoldemPolicy, HoldemStrategy, TablePolicy, weights_on
from pubteam_rl.ranges.buckets import BucketTable, check_buckets
from pubteam_rl.ranges.tables import Table, table_bytes, usable_memory

_SLACK = 1e-4  # in the sum of a decision's float32 probabilities


def pack_tables(strategy: HoldemStrategy) -> State:
    """Return both sides' probabilities. A table's arrays are not copied."""
    return {"tables": {name: _packed(p) for name, p in zip(SIDE_NAMES, strategy, strict=True)}}


def unpack_tables(state: State, game: Any) -> HoldemStrategy:
    """Return what `pack_tables` stored. Check every shape, as compiled code trusts them."""
    if not isinstance(game, Holdem):
        raise ValueError("its tables are for poker with a real deck")
    team, adversary = (_policy(state["tables"][n], game, k) for k, n in enumerate(SIDE_NAMES))
    return team, adversary


def _packed(policy: HoldemPolicy) -> State:
    table = _table(policy)
    buckets = {"buckets": table.buckets} if isinstance(table, BucketTable) else {}
    return {"signals": policy.signals, "rounds": table.rounds} | buckets


def _table(policy: HoldemPolicy) -> Table:
    if isinstance(policy, TablePolicy):
        return policy.table
    game, width = policy.game, len(policy.signals)
    if (needed := table_bytes(game, policy.side, width)) > usable_memory():
        raise TooLargeError(f"storing this policy as a table would need {needed / 1e9:,.1f} GB")
    table = Table(game, policy.side, width)
    for round_ in range(game.rounds):
        for board in range(len(game.boards(round_).cards)):
            table.on(round_, range(board, board + 1))[:] = weights_on(policy, round_, board, width)
    return table


def _policy(stored: State, game: Holdem, side: int) -> TablePolicy:
    signals, rounds, name = stored["signals"], list(stored["rounds"]), SIDE_NAMES[side]
    found = [(a.shape, a.dtype) if isinstance(a, np.ndarray) else None for a in (signals, *rounds)]
    hands = [game.deck.count_hands(round_) for round_ in range(game.rounds)]
    if (buckets := stored.get("buckets")) is not None:
        check_buckets(game, buckets, hands)
        hands = [int(each.max()) + 1 for each in buckets]
    sizes = [((game.rows(r, side) * n * len(signals),), np.float32) for r, n in enumerate(hands)]
    if found != [((len(signals),), np.float64), *sizes]:
        raise ValueError(f"the {name}'s tables have the wrong shape or type for this game")
    width = len(signals)
    table = Table(game, side, width) if buckets is None else BucketTable(game, side, width, buckets)
    table.rounds = rounds
    try:
        policy = TablePolicy(table, signals)
    except UserError as error:
        raise ValueError(str(error)) from None
    for round_ in range(game.rounds):
        tree = game.betting(round_)
        first_rows = tree.row[tree.side == side]
        for block in table.blocks(round_):
            with np.errstate(all="ignore"):
                miss = abs(np.add.reduceat(block, first_rows) - 1).max()
            if not (block.min() >= 0 and miss <= _SLACK):
                raise ValueError(f"the {name}'s probabilities do not add up to 1")
    return policy
