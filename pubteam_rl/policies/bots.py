"""A side's strategy as OpenSpiel bots: one shared draw a hand, and then each seat on its own."""

import hashlib
import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from numbers import Integral
from typing import Any

import numpy as np
import pyspiel

from pubteam_rl.arrays import Array
from pubteam_rl.errors import require
from pubteam_rl.games.game import ADVERSARY, SIDE_NAMES, describe


class Team(ABC):
    """One side's strategy, ready to play. `load_team` returns one.

    Attributes:
        source: the team game, as `load_game` gives it.
        side: "team" or "adversary".
        seats, opposing_seats: the seats that it may play, and that the other side may.
    """

    def __init__(self, source: Any, index: int) -> None:
        self.source, self.index, self.side = source, index, SIDE_NAMES[index]
        self.seats: tuple[int, ...] = source.sides[index]
        self.opposing_seats: tuple[int, ...] = source.sides[1 - index]

    @property
    @abstractmethod
    def game(self) -> pyspiel.Game:
        """The original game."""

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Any:
        """Return what the members agree on before a hand: a plan or a signal."""

    @abstractmethod
    def chances(self, agreed: Any, state: pyspiel.State, seat: int) -> tuple[Array, object]:
        """Return the probabilities of a seat's legal actions, of which it has several.

        Also return what the seat knows, as a value that differs between its moves in one hand.
        """

    @abstractmethod
    def uniform_opponent(self) -> "Team":
        """Return the other side, playing every legal action equally often."""

    def new_hand(self, seed: int) -> pyspiel.State:
        """Return a first state. The seed serves a game that rolls its own dice."""
        return self.game.new_initial_state()

    def adversary_at(self, state: pyspiel.State) -> Sequence[int] | None:
        """Return the adversary's seats in a hand, or None until its play has settled them."""
        return self.source.sides[ADVERSARY]

    def sides_at(self, state: pyspiel.State) -> tuple[list[int], list[int]]:
        """Return the team's seats in a hand, unsettled ones included, and the adversary's."""
        adversary = list(self.adversary_at(state) or ())
        return [seat for seat in range(self.source.players) if seat not in adversary], adversary

    def bots(self, seed: int | None = None) -> dict[int, pyspiel.Bot]:
        """Return a bot for each seat, for one hand. With no seed, the hand is a fresh one.

        Bots that are restarted a second time, as `evaluate_bots` does before each hand that it is
        given, go on to a new draw. Restart them all together.
        """
        whole = isinstance(seed, Integral) and not isinstance(seed, bool)
        require(whole or seed is None, f"seed must be a whole number, not {seed!r}")
        key = secrets.randbits(64) if seed is None else int(seed)
        agreed = lru_cache(1)(partial(self._agree, key))
        return {seat: _Bot(self, seat, key, agreed) for seat in self.seats}

    def _agree(self, seed: int, hand: int) -> Any:
        return self.draw(np.random.default_rng(_digest(seed, hand, self.side)))

    def __repr__(self) -> str:
        return f"<the {self.side} in {describe(self.source.settings)}>"


class _Bot(pyspiel.Bot):  # type: ignore[misc]
    """It keeps no random state: its luck is a hash of the seed, its seat and what it knows."""

    def __init__(self, team: Team, seat: int, seed: int, agreed: Callable[[int], Any]) -> None:
        pyspiel.Bot.__init__(self)
        self._team, self._seat, self._seed, self._agreed = team, seat, seed, agreed
        self._restarts = 0

    def player_id(self) -> int:
        return self._seat

    def restart(self) -> None:
        self._restarts += 1

    def restart_at(self, state: pyspiel.State) -> None:
        self.restart()

    def provides_policy(self) -> bool:
        return True

    def get_policy(self, state: pyspiel.State) -> list[tuple[int, float]]:
        """Return the seat's action probabilities, given this hand's shared draw."""
        return self.step_with_policy(state)[0]

    def step(self, state: pyspiel.State) -> int:
        return self.step_with_policy(state)[1]

    def step_with_policy(self, state: pyspiel.State) -> tuple[list[tuple[int, float]], int]:
        seat, hand = self._seat, max(self._restarts - 1, 0)
        moves = state.current_player() in (seat, pyspiel.PlayerId.SIMULTANEOUS)
        legal = state.legal_actions(seat) if moves else []
        require(legal, f"this bot plays seat {seat}, which is not to move")
        if len(legal) == 1:
            return [(legal[0], 1.0)], legal[0]
        chances, known = self._team.chances(self._agreed(hand), state, seat)
        luck = (_digest(self._seed, hand, seat, known) >> 11) / 2**53
        return list(zip(legal, chances.tolist(), strict=True)), legal[pick(chances, luck)]


def pick(chances: Array, luck: float) -> int:
    """Return the index that a number in [0, 1) draws from some probabilities."""
    passed = np.cumsum(chances, dtype=np.float64)
    return int(passed.searchsorted(luck * passed[-1], side="right"))


def _digest(*parts: object) -> int:
    """Return 64 bits that are independent of those of any other parts."""
    return int.from_bytes(hashlib.blake2b(repr(parts).encode(), digest_size=8).digest())
