"""The order of moves in a listed game: perfect recall, timing and public turn-taking."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

from pubteam_rl.core.errors import UserError
from pubteam_rl.games.extensive import ExtensiveGame, Turn, children_of, list_histories, turn_at
from pubteam_rl.games.tree import CHANCE, LEAF

_Sequence = tuple[int, int] | None  # a seat's last information set and action


class NotTimeableError(UserError):
    """The information sets follow each other in a circle."""


def last_moves(game: ExtensiveGame) -> list[tuple[_Sequence, ...]]:
    """Return each seat's last move before each history."""
    moves: list[tuple[_Sequence, ...]] = [(None,) * game.players]
    for parent, action in zip(game.parent[1:], game.action[1:], strict=True):
        before, seat = moves[parent], game.actor[parent]
        if seat != CHANCE:
            before = (*before[:seat], (game.infoset[parent], action), *before[seat + 1 :])
        moves.append(before)
    return moves


def check_perfect_recall(game: ExtensiveGame) -> None:
    """Refuse a game in which a player forgets what it knew or did."""
    first: dict[int, _Sequence] = {}
    for seat, infoset, moves in zip(game.actor, game.infoset, last_moves(game), strict=True):
        if seat >= 0 and first.setdefault(infoset, moves[seat]) != moves[seat]:
            raise UserError(
                f"seat {seat} has imperfect recall: it reaches its information set "
                f"{game.infosets[infoset].label!r} after different moves of its own"
            )


def time_moves(game: ExtensiveGame) -> list[int]:
    """Give each move the earliest time at which all of its information set can be played.

    Turns go round: chance has the times that are 0 modulo `players + 1`, and seat p those that
    are p + 1. Leaves get -1.
    """
    period = game.players + 1
    # A unit is an information set, or one chance node.
    units = [
        ~h if a == CHANCE else i
        for h, (a, i) in enumerate(zip(game.actor, game.infoset, strict=True))
    ]
    later: defaultdict[int, list[int]] = defaultdict(list)
    blockers: defaultdict[int, int] = defaultdict(int)
    for history in range(1, len(units)):
        if game.actor[history] != LEAF:
            later[units[game.parent[history]]].append(units[history])
            blockers[units[history]] += 1
    earliest: defaultdict[int, int] = defaultdict(int)
    times: dict[int, int] = {}
    ready = [units[0]] if game.actor[0] != LEAF and not blockers[units[0]] else []
    for unit in ready:
        slot = 0 if unit < 0 else game.infosets[unit].player + 1
        times[unit] = time = earliest[unit] + (slot - earliest[unit]) % period
        for follower in later[unit]:
            earliest[follower] = max(earliest[follower], time + 1)
            blockers[follower] -= 1
            if not blockers[follower]:
                ready.append(follower)
    for unit, actor in zip(units, game.actor, strict=True):
        if actor >= 0 and unit not in times:
            raise NotTimeableError(
                "the game is not timeable: no order of moves fits all its information sets, from "
                f"seat {actor}'s {game.infosets[unit].label!r} on"
            )
    return [-1 if a == LEAF else times[unit] for unit, a in zip(units, game.actor, strict=True)]


def is_public_turn_taking(game: ExtensiveGame) -> bool:
    """Return whether all histories of each information set follow the same order of movers."""
    orders = [0]
    numbers: dict[tuple[int, int], int] = {}
    first: dict[int, int] = {}
    for parent in game.parent[1:]:
        orders.append(numbers.setdefault((orders[parent], game.actor[parent]), len(numbers) + 1))
    moves = zip(game.actor, game.infoset, orders, strict=True)
    return all(
        first.setdefault(infoset, order) == order for seat, infoset, order in moves if seat >= 0
    )


def with_public_turn_taking(game: ExtensiveGame) -> ExtensiveGame:
    """Return the same game with forced moves, called `wait`, that make turns go round.

    A waiting player knows only the time and its own last move, so waiting tells it nothing.
    """
    check_perfect_recall(game)
    times, moves, children = time_moves(game), last_moves(game), children_of(game)

    def turn(state: tuple[int, int]) -> tuple[Turn, Callable[[int], tuple[int, int]]]:
        history, time = state
        if time < times[history]:
            seat = time % (game.players + 1) - 1
            wait = Turn(seat, (time, moves[history][seat]), f"wait {time}", ["wait"], [1.0])
            return wait, lambda _: (history, time + 1)
        below = children[history]
        return turn_at(game, history, below), lambda action: (below[action], time + 1)

    return list_histories(game.players, (0, 0), turn)


def without_idle_moves(game: ExtensiveGame, seats: Sequence[int]) -> ExtensiveGame:
    """End each play as soon as no move can change the seats' total payoff."""
    children = children_of(game)
    settled: dict[int, int] = {}  # a leaf that pays that total

    def alike(one: int, other: int) -> bool:
        terms = [sign * game.payoffs[h][s] for h, sign in ((one, 1), (other, -1)) for s in seats]
        return abs(math.fsum(terms)) <= math.fsum(map(math.ulp, terms))

    for history in reversed(range(len(children))):
        below = children[history]
        if not below:
            settled[history] = history
        elif all(child in settled and alike(settled[child], settled[below[0]]) for child in below):
            settled[history] = settled[below[0]]

    def turn(history: int) -> tuple[Turn, Callable[[int], int]]:
        leaf = settled.get(history, history)
        return turn_at(game, leaf, children[leaf]), children[history].__getitem__

    return list_histories(game.players, 0, turn)
