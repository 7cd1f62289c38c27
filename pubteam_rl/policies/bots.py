"""A side's strategy as OpenSpiel bots: one shared draw a hand, and then each seat on its own."""

import hashlib
import secrets
import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import deepcopy
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pyspiel

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import UserError, require
from pubteam_rl.games.game import ADVERSARY, SIDE_NAMES, describe
from pubteam_rl.policies.hand_counter import HandCounter

# Bots decide one at a time: teams, and the games that they share, observe into scratch buffers.
_DECIDING = threading.RLock()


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
        self._fingerprint, self._accepted = source.fingerprint, None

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

    def exact_value(self, other: "Team") -> float | None:
        """Return the team's payoff against the other side, if this one can work it out exactly."""
        return None

    def plays(self, game: pyspiel.Game) -> bool:
        """Return whether a game has the rules that this side was trained on."""
        return _traits(game) in self._own_traits

    @cached_property
    def _own_traits(self) -> list[tuple[Any, ...]]:
        at_once = self.game.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS
        in_turn = pyspiel.convert_to_turn_based(self.game) if at_once else self.game
        return [_traits(self.game), _traits(in_turn)]

    def require_rules(self, game: pyspiel.Game) -> None:
        """Refuse a game with other rules, in which the strategy would mean nothing."""
        if self.source.fingerprint != self._fingerprint:
            raise UserError("this team's game has since opened another run: make a game for each")
        if game is not self._accepted and not self.plays(game):
            other = describe(game.source.settings) if hasattr(game, "source") else str(game)
            raise UserError(
                f"these bots play {describe(self.source.settings)}, and not {other:.200}, "
                "whose rules differ"
            )
        self._accepted = game

    def new_hand(self, seed: int) -> pyspiel.State:
        """Return a first state. The seed serves a game that rolls its own dice."""
        return self.game.new_initial_state()

    def adversary_at(self, state: pyspiel.State) -> Sequence[int] | None:
        """Return the adversary's seats in a hand, or None until its play has settled them."""
        return self.source.sides[ADVERSARY]

    def returns_at(self, state: pyspiel.State) -> list[float]:
        """Return what each seat has played for, at the end of a hand."""
        return list(state.returns())

    def sides_at(self, state: pyspiel.State) -> tuple[list[int], list[int]]:
        """Return the team's seats in a hand, unsettled ones included, and the adversary's."""
        adversary = list(self.adversary_at(state) or ())
        return [seat for seat in range(self.source.players) if seat not in adversary], adversary

    def bots(self, seed: int | None = None) -> dict[int, pyspiel.Bot]:
        """Return a bot for each seat, for one table. With no seed, its hands are fresh ones.

        They make a new shared draw for each hand. To be sure that they know of one, restart them
        all before it, or all after it.
        """
        whole = isinstance(seed, Integral) and not isinstance(seed, bool)
        require(whole or seed is None, f"seed must be a whole number, not {seed!r}")
        table = _Table(self, secrets.randbits(64) if seed is None else int(seed), HandCounter())
        return {seat: _Bot(table, seat) for seat in self.seats}

    def __repr__(self) -> str:
        return f"<the {self.side} in {describe(self.source.settings)}>"


class _Table:
    """What the bots of one set share: the seed, the hand that they are in, and its draw."""

    def __init__(self, team: Team, seed: int, counter: HandCounter) -> None:
        self.team, self.seed, self.counter = team, seed, counter
        self.seated: set[int] = set()
        self._drawn: tuple[int, Any] = -1, None

    def agreed(self) -> Any:
        """Return this hand's plan or signal."""
        if self._drawn[0] != (hand := self.counter.hand):
            rng = np.random.default_rng(_digest(self.seed, hand, self.team.side))
            self._drawn = hand, self.team.draw(rng)
        return self._drawn[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Table, (self.team, self.seed, self.counter)

    def __deepcopy__(self, _: Any) -> "_Table":
        return _Table(self.team, self.seed, deepcopy(self.counter))  # a team never changes


class _Bot(pyspiel.Bot):  # type: ignore[misc]
    """It keeps no random state: each draw is a hash of the seed, the hand, and what it knows."""

    def __init__(self, table: _Table, seat: int) -> None:
        pyspiel.Bot.__init__(self)
        self._table, self._seat = table, seat
        table.seated.add(seat)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Bot, (self._table, self._seat)

    def is_clonable(self) -> bool:
        return True

    def clone(self) -> "_Bot":
        return deepcopy(self)

    __copy__ = clone

    def player_id(self) -> int:
        return self._seat

    def restart(self) -> None:
        with _DECIDING:
            self._table.counter.restart(self._seat)

    def restart_at(self, state: pyspiel.State) -> None:
        self.restart()

    def provides_policy(self) -> bool:
        return True

    def get_policy(self, state: pyspiel.State) -> list[tuple[int, float]]:
        """Return the seat's action probabilities, given this hand's shared draw."""
        with _DECIDING:
            return self._decide(state)[0]

    def step(self, state: pyspiel.State) -> int:
        return self.step_with_policy(state)[1]

    def step_with_policy(self, state: pyspiel.State) -> tuple[list[tuple[int, float]], int]:
        with _DECIDING:
            policy, action = self._decide(state)
            self._table.counter.chose(state, self._seat, action)
        return policy, action

    def _decide(self, state: pyspiel.State) -> tuple[list[tuple[int, float]], int]:
        seat, table, team = self._seat, self._table, self._table.team
        team.require_rules(state.get_game())
        moves = state.current_player() in (seat, pyspiel.PlayerId.SIMULTANEOUS)
        legal = state.legal_actions(seat) if moves else []
        require(legal, f"this bot plays seat {seat}, which is not to move")
        require(
            not table.counter.see(state, seat) or len(table.seated) == len(team.seats),
            "a bot that was copied apart from its teammates cannot tell how many hands they have "
            "played: restart them all before each hand",
        )
        if len(legal) == 1:
            return [(legal[0], 1.0)], legal[0]
        probabilities, known = team.chances(table.agreed(), state, seat)
        require(probabilities.sum() > 0, f"seat {seat}'s strategy gives what is not a probability")
        draw = (_digest(table.seed, table.counter.hand, seat, known) >> 11) / 2**53
        action = legal[pick(probabilities, draw)]
        return list(zip(legal, probabilities.tolist(), strict=True)), action


def _traits(game: pyspiel.Game) -> tuple[Any, ...]:
    """Return what tells one OpenSpiel game's rules from another's."""
    kind, sizes = game.get_type(), (game.num_players(), game.num_distinct_actions())
    return type(game), kind.short_name, sizes, _rules(game.get_parameters())


def _rules(parameters: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _rules(value) if isinstance(value, dict) else value
        for key, value in parameters.items()
        if "seed" not in key
    }


def pick(probabilities: Array, draw: float) -> int:
    """Return the index that a number in [0, 1) draws from some probabilities."""
    passed = np.cumsum(probabilities, dtype=np.float64)
    return int(passed.searchsorted(draw * passed[-1], side="right"))


def _digest(*parts: object) -> int:
    """Return 64 bits that are independent of those of any other parts."""
    return int.from_bytes(hashlib.blake2b(repr(parts).encode(), digest_size=8).digest())
