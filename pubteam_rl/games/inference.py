"""Infer public states and private states from a listed game's information sets.

Time moves in levels, at each of which one seat plays. Chance moves are taken at once, so the game
stands at *stops*: decisions and leaves. Two stops look alike to a player if they lead to the same
information set of its own. A public node is a set of stops that such likenesses tie together.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pubteam_rl.core.arrays import Array
from pubteam_rl.games.extensive import ExtensiveGame
from pubteam_rl.games.timing import time_moves
from pubteam_rl.games.tree import ANY_ACTION, CHANCE, LEAF

NO_MOVES_LEFT = -1


class Level(NamedTuple):
    """The n stops at which the game can stand at one time.

    Attributes:
        stops: [n] histories.
        before: [n] the row of the previous level that each continues.
        action: [n] the action that was taken there, or ANY_ACTION if the stop only waited.
        moves: [n] whether the stop is played at this level.
        views: [n, P] equal for stops that look alike to a player, or NO_MOVES_LEFT.
        public: [n] equal for the stops of one public node, or NO_MOVES_LEFT at a leaf.
    """

    stops: Array
    before: Array
    action: Array
    moves: Array
    views: Array
    public: Array


def chance_reach(game: ExtensiveGame) -> Array:
    """Return chance's probability of each history: [H]."""
    reach = [1.0]
    for parent, chance in zip(game.parent[1:], game.chance[1:], strict=True):
        reach.append(reach[parent] * chance)
    return np.array(reach)


def infer_levels(game: ExtensiveGame, reach: Array) -> list[Level]:
    """Return the levels in order, less the histories that chance rules out."""
    levels = _list_levels(game, reach)
    actor, infoset = np.array(game.actor), np.array(game.infoset)
    for level, following in reversed(list(pairwise(levels))):
        count, movers = len(level.stops), np.flatnonzero(level.moves)
        for player in range(game.players):
            own = movers[actor[level.stops[movers]] == player]
            ahead = np.flatnonzero(following.views[:, player] >= 0)
            level.views[:, player] = _tie(
                count,
                [own, following.before[ahead]],
                [infoset[level.stops[own]], following.views[ahead, player]],
            )
        seen = [np.flatnonzero(view >= 0) for view in level.views.T]
        level.public[:] = _tie(count, seen, [level.views[rows, p] for p, rows in enumerate(seen)])
    return levels


def _list_levels(game: ExtensiveGame, reach: Array) -> list[Level]:
    actor, times = np.array(game.actor), np.array(time_moves(game))
    origin, via = [-1], [ANY_ACTION]  # the last decision above each history, and its action
    for parent, action in zip(game.parent[1:], game.action[1:], strict=True):
        by_chance = game.actor[parent] == CHANCE
        origin.append(origin[parent] if by_chance else parent)
        via.append(via[parent] if by_chance else action)
    stops = np.flatnonzero((actor != CHANCE) & (reach > 0))
    origins, actions = np.array(origin)[stops], np.array(via)[stops]
    born = np.where(origins < 0, -1, times[origins])
    row_of = np.zeros(len(actor), np.int64)
    levels, waiting, previous = [], stops[:0], -1
    for time in [*np.unique(times[stops[actor[stops] != LEAF]]).tolist(), -2]:
        new = born == previous
        here = np.concatenate([waiting, stops[new]])
        before = row_of[np.concatenate([waiting, origins[new]])]
        taken = np.concatenate([np.full(len(waiting), ANY_ACTION), actions[new]])
        unknown = np.full((len(here), game.players), NO_MOVES_LEFT)
        levels.append(
            Level(here, before, taken, times[here] == time, unknown, unknown[:, 0].copy())
        )
        row_of[here] = np.arange(len(here))
        waiting, previous = here[times[here] > time], time
    return levels


def _tie(count: int, rows: list[Array], labels: list[Array]) -> Array:
    """Group rows that share a label in any of the lists, and what those share with others."""
    offsets = np.cumsum([count] + [part.max(initial=-1) + 1 for part in labels])
    tails = np.concatenate(rows)
    heads = np.concatenate([part + at for part, at in zip(labels, offsets, strict=False)])
    graph = sparse.coo_array((np.ones(len(tails), np.bool_), (tails, heads)), (offsets[-1],) * 2)
    groups = np.full(count, NO_MOVES_LEFT)
    groups[tails] = connected_components(graph, directed=False)[1][tails]
    return groups
