"""Offer a `VisibilityGame` that is too large to list as a `pyspiel.Game`.

Its moves and views are arbitrary values, so both are hashed into a fixed number of columns.
"""

import random
import zlib
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyspiel

from pubteam_rl.core.errors import require
from pubteam_rl.games.extensive import Turn
from pubteam_rl.games.openspiel.base import SpielGame, SpielState, Unchanging, game_type
from pubteam_rl.games.tree import CHANCE, LEAF

_ACTIONS = 1024
_COLUMNS = 2048
_RECENT = 4  # this many of the latest moves are also told by their distance from now
_MOST_MOVES = 2_000
_COMPARED_HANDS = 50
_TOLD = "actor", "label", "actions", "numbers"  # the parts of a turn that hold no user's objects

# A state is a history and each seat's view of it, as in `VisibilityGame.turn`.
Position = tuple[tuple[Any, ...], tuple[tuple[tuple[int, Hashable], ...], ...]]
Step = Callable[[Position], tuple[Turn, Callable[[int], Position]]]


class VisibilitySpielGame(SpielGame):
    """The game that `step` unfolds from the empty history."""

    def __init__(self, players: int, step: Step) -> None:
        names, seats = (
            ("visibility_game", "A game written with visibility"),
            range(players, players + 1),
        )
        kind = game_type(*names, seats, None, provides_information_state_tensor=True)
        sizes = pyspiel.GameInfo(
            num_distinct_actions=_ACTIONS,
            max_chance_outcomes=_ACTIONS,
            num_players=players,
            min_utility=-1e15,
            max_utility=1e15,
            max_game_length=_MOST_MOVES,
        )
        super().__init__(kind, sizes, {})
        self.step = step

    def __reduce__(self) -> tuple[Any, ...]:
        return VisibilitySpielGame, (self.num_players(), self.step)

    def plays_like(self, other: "VisibilitySpielGame") -> bool:
        """Compare some random hands of two games, whose rules are code that no parameter names."""
        rng = random.Random(0)
        for _ in range(_COMPARED_HANDS):
            states = self.new_initial_state(), other.new_initial_state()
            while True:
                own, theirs = (state.place.turn for state in states)
                if any(getattr(own, part) != getattr(theirs, part) for part in _TOLD):
                    return False
                if own.actor == LEAF:
                    break
                action = rng.choice(states[0].legal_actions())
                for state in states:
                    state.apply_action(action)
        return True

    def new_initial_state(self) -> "_State":
        return _State(self)

    def make_py_observer(self, kind: Any = None, params: Any = None) -> "_Observer":
        return _Observer()


class _Place(Unchanging):
    """A position with its turn."""

    def __init__(self, step: Step, position: Position) -> None:
        require(len(position[0]) <= _MOST_MOVES, f"a play is not over after {_MOST_MOVES:,} moves")
        self.step, self.position = step, position
        self.turn, self.follow = step(position)
        names = tuple(self.turn.actions)
        self.ids = range(len(names)) if self.turn.actor == CHANCE else _action_ids(names)


class _State(SpielState):
    def __init__(self, game: VisibilitySpielGame) -> None:
        super().__init__(game)
        self.place = _Place(game.step, ((), ((),) * game.num_players()))
        self.actor = self.place.turn.actor

    def payoffs(self) -> Sequence[float]:
        return self.place.turn.numbers

    def chance_outcomes(self) -> list[tuple[int, float]]:
        return list(enumerate(self.place.turn.numbers))

    def _legal_actions(self, player: int) -> list[int]:
        return sorted(self.place.ids)

    def _apply_action(self, action: int) -> None:
        self.place = _Place(self.place.step, self.place.follow(self.place.ids.index(action)))
        self.actor = self.place.turn.actor

    def _action_to_string(self, player: int, action: int) -> str:
        ids = self.place.ids
        return self.place.turn.actions[ids.index(action)] if action in ids else str(action)

    def __str__(self) -> str:
        return " ".join(map(str, self.place.position[0]))


class _Observer:
    def __init__(self) -> None:
        self.tensor = np.zeros(_COLUMNS, np.float32)
        self.dict = {"view": self.tensor}

    def set_from(self, state: _State, player: int) -> None:
        seen = [f"{who}:{action}" for who, action in state.place.position[1][player]]
        places = [*enumerate(seen), *((None, move) for move in seen)]
        places += zip(range(-1, -_RECENT - 1, -1), reversed(seen), strict=False)
        self.tensor.fill(0)
        self.tensor[[_column(*place) for place in [(0, ""), *places]]] = 1

    def string_from(self, state: _State, player: int) -> str:
        view = state.place.position[1][player]
        return " ".join(f"{a}" if who == CHANCE else f"{who}:{a}" for who, a in view)


@lru_cache(maxsize=65_536)
def _column(place: int | None, move: str) -> int:
    return _hash(f"{place} {move}") % _COLUMNS


@lru_cache(maxsize=65_536)
def _action_ids(names: tuple[str, ...]) -> tuple[int, ...]:
    """Number a move's actions by their names, so that a card keeps its number in every hand."""
    require(len(names) <= _ACTIONS, f"a move has {len(names):,} actions: the limit is {_ACTIONS:,}")
    ids: dict[int, None] = {}
    for name in names:
        number = _hash(name) % _ACTIONS
        while number in ids:
            number = (number + 1) % _ACTIONS
        ids[number] = None
    return tuple(ids)


def _hash(text: str) -> int:
    # A CRC is linear, so the low bits of similar names would collide in patterns.
    return zlib.crc32(text.encode(errors="replace")) * 0x9E3779B1 % 2**32 >> 12
