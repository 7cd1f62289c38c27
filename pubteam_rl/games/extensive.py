"""A game listed history by history. Imports and visibility games all pass through this form."""

import gc
import random
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple, TypeVar

from pubteam_rl.core.console import Heartbeat
from pubteam_rl.core.errors import UserError
from pubteam_rl.games import limits
from pubteam_rl.games.tree import CHANCE, LEAF

S = TypeVar("S")
_ADVICE = "use a smaller instance of it"
_PROBES, _MOST_PROBES = 60, 6000  # random plays; a game near the limit gets more than the first
_SURE = 4  # standard errors


class Infoset(NamedTuple):
    """An information set: its seat, its name, and its actions' names."""

    player: int
    label: str
    actions: tuple[str, ...]


@dataclass
class ExtensiveGame:
    """Histories in depth-first order, as parallel lists. A chance node has its own `Infoset`.

    Attributes:
        parent: each history's, or -1.
        action: the index of the parent's action that leads here.
        chance: that action's probability if chance took it, else 1.
        actor: a seat, `CHANCE` or `LEAF`.
        infoset: an index into `infosets`, or -1 at a leaf.
        payoffs: each seat's, for the leaves.
        origin: returns the OpenSpiel game that was listed, if there is one.
    """

    players: int
    parent: list[int] = field(default_factory=list)
    action: list[int] = field(default_factory=list)
    chance: list[float] = field(default_factory=list)
    actor: list[int] = field(default_factory=list)
    infoset: list[int] = field(default_factory=list)
    infosets: list[Infoset] = field(default_factory=list)
    payoffs: dict[int, tuple[float, ...]] = field(default_factory=dict)
    origin: Callable[[], Any] | None = field(default=None, compare=False)

    @property
    def spiel(self) -> Any:
        """The `pyspiel.Game` that was listed, or None."""
        return self.origin and self.origin()


def children_of(game: ExtensiveGame) -> list[list[int]]:
    """Return each history's children, in the order of its actions."""
    children: list[list[int]] = [[] for _ in game.parent]
    for history, parent in enumerate(game.parent[1:], start=1):
        children[parent].append(history)
    return children


class Turn(NamedTuple):
    """What happens at one history, as `list_histories` wants it.

    Attributes:
        key: equal for the histories of one information set of the actor.
        numbers: chance's probabilities, or a leaf's payoffs.
        moves: the actions themselves, which tell those of one name apart.
    """

    actor: int
    key: Hashable = None
    label: str = ""
    actions: Sequence[str] = ()
    numbers: Sequence[float] = ()
    moves: Sequence[Hashable] = ()


def turn_at(game: ExtensiveGame, history: int, children: list[int]) -> Turn:
    """Return the turn of a listed history, so that it can be listed again."""
    if game.actor[history] == LEAF:
        return Turn(LEAF, numbers=game.payoffs[history])
    actor, label, actions = game.infosets[game.infoset[history]]
    return Turn(actor, game.infoset[history], label, actions, [game.chance[c] for c in children])


@contextmanager
def without_collection() -> Iterator[None]:
    """Pause the garbage collector, which would search millions of lasting objects many times."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def list_histories(
    players: int, root: S, turn: Callable[[S], tuple[Turn, Callable[[int], S]]]
) -> ExtensiveGame:
    """List a game. `turn(state)` gives its `Turn`, and a function from an action's index on.

    It is called on the histories in depth-first order.
    """
    game, heartbeat = ExtensiveGame(players), Heartbeat()
    known: dict[tuple[int, Hashable], int] = {}
    namesakes: dict[int, list[Hashable]] = {}
    stack: list[tuple[Callable[[int], S], int, int, float, int]] = [(lambda _: root, -1, 0, 1.0, 0)]
    while stack:
        make, parent, action, chance, depth = stack.pop()
        index = len(game.parent)
        if index >= limits.MAX_HISTORIES or depth > limits.MAX_DEPTH:
            limits.check_limit(depth, limits.MAX_DEPTH, "or more moves in one play", _ADVICE)
            limits.check_limit(index + 1, limits.MAX_HISTORIES, "or more histories", _ADVICE)
        if index % 64 == 0:
            heartbeat(f"Listing the game: {index:,} histories so far")
        here, follow = turn(make(action))
        game.parent.append(parent)
        game.action.append(action)
        game.chance.append(chance)
        game.actor.append(here.actor)
        if here.actor == LEAF:
            game.infoset.append(-1)
            game.payoffs[index] = tuple(here.numbers)
            continue
        actions = tuple(here.actions)
        key = here.actor, actions if here.actor == CHANCE else here.key
        infoset = known.setdefault(key, len(known))
        if infoset == len(game.infosets):
            game.infosets.append(Infoset(here.actor, here.label, actions))
            if here.actor != CHANCE and len(set(actions)) < len(actions):
                namesakes[infoset] = list(here.moves)
        elif game.infosets[infoset].actions != actions:
            raise _restated(here, actions, game.infosets[infoset].actions)
        elif infoset in namesakes and namesakes[infoset] != list(here.moves):
            raise _restated(here, here.moves, namesakes[infoset])
        game.infoset.append(infoset)
        for k in range(len(actions) - 1, -1, -1):
            odds = here.numbers[k] if here.actor == CHANCE else 1.0
            stack.append((follow, index, k, odds, depth + 1))
    _name_uniquely(game)
    return game


def _restated(turn: Turn, now: Sequence[Hashable], before: Sequence[Hashable]) -> UserError:
    return UserError(
        f"seat {turn.actor}'s information set {turn.label!r} offers {list(now)} in one history "
        f"and {list(before)} in another"
    )


def refuse_if_vast(root: S, turn: Callable[[S], tuple[Turn, Callable[[int], S]]]) -> None:
    """Estimate the number of histories from random plays (Knuth's method), before listing any.

    The estimate is rough, so it refuses only what is far beyond the limit, or surely beyond it.
    """
    rng, limit, what = random.Random(0), limits.MAX_HISTORIES, "or more histories (an estimate)"
    heartbeat, total, squares = Heartbeat(), 0, 0
    for plays in range(1, _MOST_PROBES + 1):
        heartbeat("Sizing the game")
        state, width, found = root, 1, 0
        for depth in count():
            limits.check_limit(depth, limits.MAX_DEPTH, "or more moves in one play", _ADVICE)
            here, follow = turn(state)
            if here.actor == LEAF:
                break
            width *= len(here.actions)
            found += width
            if total + found > 20 * max(plays, _PROBES) * limit:
                limits.check_limit((total + found) // max(plays, _PROBES), limit, what, _ADVICE)
            state = follow(rng.randrange(len(here.actions)))
        total, squares = total + found, squares + found**2
        if plays % _PROBES == 0:
            mean = total / plays
            error = (max(squares / plays - mean**2, 0) / plays) ** 0.5
            limits.check_limit(int(mean - _SURE * error), limit, what, _ADVICE)
            # Rare long plays make a few probes fall short, so those must leave more room.
            if mean < limit / 10 or (plays >= 10 * _PROBES and mean + _SURE * error < limit / 2):
                return


def distribution(probabilities: Iterable[Any], where: Callable[[], str]) -> list[float]:
    """Return chance's probabilities, rescaled if they were rounded. `where` names the move."""
    numbers = as_floats(probabilities, where)
    if not all(number >= 0 for number in numbers):
        raise UserError(f"{where()}: a chance probability is negative or not a number")
    total = sum(numbers)
    if not abs(total - 1) < 1.001e-3:
        raise UserError(f"{where()}: the chance probabilities add up to {total:.6g}")
    return [number / total for number in numbers]


def as_floats(numbers: Iterable[Any], where: Callable[[], str]) -> list[float]:
    """Return numbers of any type in double precision, so that no sum is taken in a narrower one."""
    try:
        return [float(number) for number in numbers]
    except (TypeError, ValueError, OverflowError):
        raise UserError(f"{where()}: expected a list of numbers, not {numbers!r:.80}") from None


def _name_uniquely(game: ExtensiveGame) -> None:
    """Exports name information sets and actions, so empty and repeated names get a number."""
    taken: Counter[tuple[int, str]] = Counter()
    for index, (player, label, actions) in enumerate(game.infosets):
        while taken[player, label] and player != CHANCE:
            taken[player, label] += 1
            label = f"{label}#{taken[player, label]}"
        taken[player, label] += 1
        if "" in actions or len(set(actions)) < len(actions):
            actions = tuple(f"{action}#{k}" for k, action in enumerate(actions, start=1))
        game.infosets[index] = Infoset(player, label, actions)
