"""The extensive-form game with visibility (vEFG): write a game by saying who sees each action."""

import json
import logging
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from pubteam_rl.core.errors import UserError
from pubteam_rl.core.schema import convert, plain
from pubteam_rl.games.extensive import (
    ExtensiveGame,
    Turn,
    as_floats,
    distribution,
    list_histories,
    refuse_if_vast,
)
from pubteam_rl.games.game import Game, divide_seats
from pubteam_rl.games.imported import ImportedGame
from pubteam_rl.games.modes import MODES, in_mode, simulate_rules
from pubteam_rl.games.names import in_steady_order, steady
from pubteam_rl.games.timing import is_public_turn_taking, with_public_turn_taking
from pubteam_rl.games.tree import CHANCE, LEAF

History = tuple[Any, ...]
# The seats that see any action, or for each action the seats that see it. None is everyone.
SeenBy = Collection[int] | Mapping[Any, Collection[int]] | None
# The actions seen, each with the seat that took it, or CHANCE.
View = tuple[tuple[int, Hashable], ...]
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Move:
    """A player picks an action. It always sees its own."""

    player: int
    actions: Sequence[Hashable]
    seen_by: SeenBy = None


@dataclass(frozen=True)
class Chance:
    """Chance picks from a list of equally likely outcomes, or a mapping to probabilities.

    A chance move with one outcome is a way to announce something.
    """

    outcomes: Sequence[Hashable] | Mapping[Any, float]
    seen_by: SeenBy = None


@dataclass(frozen=True)
class End:
    """The game is over, with a payoff for each seat."""

    payoffs: Sequence[float]


_State = tuple[History, tuple[View, ...]]


class VisibilityGame:
    """A game given by `rules(history)`, which says what follows a tuple of actions."""

    _steady = True  # or else actions have the names and order that `str` and `list` give them

    def __init__(self, rules: Callable[[History], Move | Chance | End], players: int) -> None:
        self.rules, self.players = rules, convert(int, plain(players), "players")

    def histories(self) -> Iterator[History]:
        """Yield every history, depth first."""
        stack: list[History] = [()]
        while stack:
            history = stack.pop()
            yield history
            stack += [(*history, a) for a in reversed(_actions(self.rules(history), self._order))]

    def public_state(self, history: History, seats: Collection[int]) -> View:
        """Return the actions of a history that all these seats see. For one seat, all it knows."""
        steps = ((self.rules(history[:k]), action) for k, action in enumerate(history))
        return tuple(
            (_actor(rule), action)
            for rule, action in steps
            if all(_sees(rule, action, seat) for seat in seats)
        )

    def public_states(self, seats: Collection[int]) -> dict[View, list[History]]:
        """Group all histories by their public state for these seats."""
        groups = defaultdict(list)
        for history in self.histories():
            groups[self.public_state(history, seats)].append(history)
        return dict(groups)

    def infosets(self, seat: int) -> dict[View, list[History]]:
        """Group the histories at which a seat moves by what it has seen."""
        groups = self.public_states([seat]).items()
        own = {view: [h for h in group if _actor(self.rules(h)) == seat] for view, group in groups}
        return {view: group for view, group in own.items() if group}

    def is_public_turn_taking(self) -> bool:
        """Return whether each player always knows the order in which everyone has moved."""
        return is_public_turn_taking(self.extensive)

    def with_public_turn_taking(self) -> ExtensiveGame:
        """Return an equivalent game that has that property. `against` does not need it."""
        return with_public_turn_taking(self.extensive)

    def against(self, adversary: int | Sequence[int], mode: str = "auto", **settings: Any) -> Game:
        """Return the team game with the adversary in these seats, listed or simulated by `mode`.

        `settings` label its runs.
        """
        divide_seats(self.players, adversary)  # before the game is listed, which takes a while
        if not (isinstance(mode, str) and mode in MODES):  # programs may use it as a label
            log.warning("mode=%.40r only labels the runs: it is none of %s", mode, ", ".join(MODES))
            mode, settings = "auto", settings | {"mode": mode}
        text = json.dumps(plain(settings), skipkeys=True, default=lambda x: str(steady(x)))
        return self._team_game(adversary, mode, {"name": "custom"} | json.loads(text))

    def _team_game(self, adversary: int | Sequence[int], mode: str, labels: dict[str, Any]) -> Game:
        step = partial(self._turn, by_name=True)
        simulated = partial(simulate_rules, self.players, step, adversary, labels)
        game = in_mode(mode, lambda: ImportedGame(self.extensive, adversary, labels), simulated)
        other = copy(self)
        other._steady = not self._steady
        vars(other).pop("extensive", None)
        game.renamed = _Unpickled(other._team_game, adversary, mode, labels)
        return game

    @cached_property
    def extensive(self) -> ExtensiveGame:
        """The game, listed."""
        root: _State = (), ((),) * self.players
        refuse_if_vast(root, self._turn)
        return list_histories(self.players, root, self._turn)

    def _turn(self, state: _State, by_name: bool = False) -> tuple[Turn, Callable[[int], _State]]:
        """With `by_name`, views hold actions by their names, which are all that a network sees."""
        history, views = state
        rule = self.rules(history)

        def where() -> str:
            return f"after {history}"

        if isinstance(rule, End):
            payoffs = as_floats(rule.payoffs, where)
            if len(payoffs) != self.players:
                raise UserError(f"{where()}: give a payoff for each of {self.players} seats")
            return Turn(LEAF, numbers=payoffs), lambda _: state
        actions, actor = self._checked_actions(rule, where), _actor(rule)
        named = [self._name(action) for action in actions]
        names = [str(name) for name in named]
        if by_name and len(set(names)) < len(names) and len(set(names)) < len({*map(str, actions)}):
            raise UserError(
                f"{where()}: some of {names} differ only by their address or their order, which "
                "change from one process to the next: give them a __repr__ that tells them apart"
            )

        def follow(index: int) -> _State:
            action, told = actions[index], (named if by_name else actions)[index]
            seen = (
                (*view, (actor, told)) if _sees(rule, action, seat) else view
                for seat, view in enumerate(views)
            )
            return (*history, action), tuple(seen)

        if isinstance(rule, Chance):
            given = rule.outcomes
            odds = given.values() if isinstance(given, Mapping) else [1 / len(names)] * len(names)
            return Turn(CHANCE, None, "", names, distribution(odds, where)), follow
        known = views[actor] if by_name else [(who, self._name(a)) for who, a in views[actor]]
        label = " ".join(f"{a}" if who == CHANCE else f"{who}:{a}" for who, a in known)
        return Turn(actor, views[actor], label, names, moves=actions), follow

    def _name(self, action: Hashable) -> Hashable:
        return steady(action) if self._steady else action

    def _order(self, actions: Iterable[Hashable]) -> list[Hashable]:
        return in_steady_order(actions) if self._steady else list(actions)

    def _checked_actions(self, rule: object, where: Callable[[], str]) -> list[Hashable]:
        if not isinstance(rule, Move | Chance):
            raise UserError(f"{where()}: the rules gave {rule!r}, not a Move, Chance or End")
        if isinstance(rule, Move) and not _is_seat(rule.player, self.players):
            raise UserError(f"{where()}: there is no seat {rule.player}")
        lists = rule.seen_by.values() if isinstance(rule.seen_by, Mapping) else [rule.seen_by]
        if rule.seen_by is not None and not all(hasattr(seats, "__len__") for seats in lists):
            raise UserError(f"{where()}: seen_by must give lists of seats, not {rule.seen_by!r}")
        try:
            actions = _actions(rule, self._order)
            distinct = len(set(actions))
        except TypeError:
            raise UserError(f"{where()}: {rule} needs a list of hashable actions") from None
        if not actions or distinct < len(actions):
            raise UserError(f"{where()}: the actions {actions} must be distinct, and not none")
        return actions


class _Unpickled(partial[Game]):
    """A call that pickles as None: a listed game can be pickled even if its rules cannot."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


def _is_seat(seat: object, players: int) -> bool:
    return isinstance(seat, int | np.integer | np.bool_) and 0 <= int(seat) < players


def _actor(rule: Move | Chance | End) -> int:
    if isinstance(rule, Move):
        return int(rule.player)
    return CHANCE if isinstance(rule, Chance) else LEAF


def _actions(rule: Move | Chance | End, order: Callable[[Any], list[Hashable]]) -> list[Hashable]:
    if isinstance(rule, End):
        return []
    given: Any = rule.actions if isinstance(rule, Move) else rule.outcomes
    if isinstance(given, np.ndarray) and given.ndim == 2:
        return [tuple(row) for row in given.tolist()]
    return order(given)


def _sees(rule: Move | Chance | End, action: Hashable, seat: int) -> bool:
    if isinstance(rule, End) or rule.seen_by is None or seat == _actor(rule):
        return True
    seats = rule.seen_by
    return seat in (seats.get(action, ()) if isinstance(seats, Mapping) else seats)
