"""A subgame on one board, with all that can follow it, cut out as a game of its own."""

from typing import NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.games.holdem import Holdem
from pubteam_rl.games.holdem.betting_tree import BettingTree
from pubteam_rl.games.holdem.boards import Boards
from pubteam_rl.ranges.walker import one_board


class Part(NamedTuple):
    """Some subgames of one round, on some boards. Everything is numbered from 0."""

    tree: BettingTree
    boards: Boards


def following(game: Holdem, round_: int, board: int, subgame: int) -> tuple[range, range]:
    """Return the next round's boards and subgames that can follow a subgame."""
    if round_ == game.rounds - 1:
        return range(0), range(0)
    tree = game.betting(round_)
    onward = tree.next_subgame[slice(*tree.first_node[subgame : subgame + 2])]
    boards = range(*game.boards(round_ + 1).first_board[board : board + 2])
    return boards, range(onward[onward >= 0].min(), onward.max() + 1)


def cut_out(game: Holdem, round_: int, board: int, subgame: int) -> tuple[Part, Part]:
    """Return a subgame, and what follows it. After the last round, that has no boards."""
    boards, subgames = following(game, round_, board, subgame)
    later = min(round_ + 1, game.rounds - 1)
    own = _betting(game.betting(round_), range(subgame, subgame + 1), subgames.start)
    stored = game.boards(later)
    rest = Boards(*(field[boards.start : boards.stop] for field in stored))
    rest = rest._replace(first_hand=stored.first_hand[boards.start : boards.stop + 1])
    return (
        Part(own, one_board(game.boards(round_), board)),
        Part(_betting(game.betting(later), subgames, 0), rest),
    )


def _betting(tree: BettingTree, subgames: range, first_following: int) -> BettingTree:
    first_node: Array = tree.first_node[subgames.start : subgames.stop + 1]
    first_row = tree.first_row[subgames.start : subgames.stop + 1]
    nodes = slice(first_node[0], first_node[-1])
    part = BettingTree(
        tree.adversary,
        first_node - first_node[0],
        first_row - first_row[0],
        *(field[nodes] for field in tree[3:]),
    )
    return part._replace(
        first_child=part.first_child - first_node[0],
        row=part.row - first_row[0, part.side],
        next_subgame=np.maximum(part.next_subgame - np.int32(first_following), -1),
    )
