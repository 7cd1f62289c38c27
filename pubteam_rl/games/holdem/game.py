"""The rules of Rhode Island and flop hold'em."""

import hashlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np

from pubteam_rl.core.errors import TooLargeError, require
from pubteam_rl.core.schema import convert, plain
from pubteam_rl.games import limits
from pubteam_rl.games.builtin.betting import ACTION_LETTERS
from pubteam_rl.games.game import ADVERSARY, Game, describe
from pubteam_rl.games.holdem.betting_tree import (
    ANTE,
    BettingTree,
    count_betting_nodes,
    list_betting,
)
from pubteam_rl.games.holdem.boards import Boards, Deck
from pubteam_rl.games.holdem.cards import RANK_LETTERS, SUITS


class Rules(NamedTuple):
    """A game's private cards a seat, and each round's new board cards and size of bet."""

    private: int
    shown: tuple[int, ...]
    bets: tuple[int, ...]


RULES = {
    "rhode_island": Rules(private=1, shown=(0, 1, 1), bets=(10, 20, 20)),
    "flop_holdem": Rules(private=2, shown=(0, 3), bets=(10, 20)),
}


class Holdem(Game):
    """A game whose betting and boards are listed apart. It has no public `tree`.

    Attributes:
        adversary: the adversary's one seat.
        rounds: the number of betting rounds.
    """

    kind = "holdem"

    def __init__(
        self, name: str, players: int, ranks: int, raises: int, adversary: int | Sequence[int]
    ) -> None:
        given = {"players": players, "ranks": ranks, "raises": raises}
        players, ranks, raises = (convert(int, plain(v), f"game.{k}") for k, v in given.items())
        self.name, self.rules, self.ranks, self.raises = name, RULES[name], ranks, raises
        self.rounds = len(self.rules.bets)
        self._check(players)
        super().__init__(players, adversary, len(ACTION_LETTERS))
        seats = list(self.sides[ADVERSARY])
        require(len(seats) == 1, f"game.adversary must be one seat in {name}, not {seats}")
        self.adversary = seats[0]
        self.deck = Deck(ranks, players, self.rules.private, self.rules.shown)

    def _check(self, players: int) -> None:
        require(players in (2, 3), f"game.players must be 2 or 3 in {self.name}, not {players}")
        needed = players * self.rules.private + sum(self.rules.shown)
        least, most = -(-needed // SUITS), len(RANK_LETTERS)
        require(
            least <= self.ranks <= most,
            f"game.ranks must be from {least} to {most}, not {self.ranks}: a hand of {self.name} "
            f"for {players} players takes {needed} cards, and a rank has {SUITS}",
        )
        require(self.raises >= 0, f"game.raises must be at least 0, not {self.raises}")
        advice = "use fewer game.raises"
        limits.check_limit(self.longest_betting(players), limits.MAX_DEPTH, "moves a play", advice)
        nodes = count_betting_nodes(players, self.raises, self.rounds)
        limits.check_limit(nodes, limits.MAX_PUBLIC_NODES, "betting histories", advice)

    def longest_betting(self, players: int) -> int:
        """Return the most actions that a hand can have."""
        return self.rounds * (players + self.raises * (players - 1))

    @property
    def settings(self) -> dict[str, Any]:
        sizes = {"players": self.players, "ranks": self.ranks, "raises": self.raises}
        return {"name": self.name, **sizes, "adversary": [self.adversary]}

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the rules and sides."""
        identity = ANTE, tuple(self.rules), self.ranks, self.raises, self.sides
        return hashlib.sha256(repr(identity).encode()).hexdigest()[:32]

    def answers_to(self, fingerprint: object) -> bool:
        return isinstance(fingerprint, str) and fingerprint == self.fingerprint

    @cached_property
    def payoff_range(self) -> tuple[float, float]:
        """The team's lowest and highest payoff."""
        stake = float(ANTE + self.raises * sum(self.rules.bets))
        return -(self.players - 1) * stake, stake

    @cached_property
    def _betting(self) -> list[tuple[BettingTree, list[str]]]:
        return list_betting(self.players, self.raises, self.rules.bets, self.adversary)

    def betting(self, round_: int) -> BettingTree:
        """Return a round's betting."""
        return self._betting[round_][0]

    def histories(self, round_: int) -> list[str]:
        """Return the history of each node of a round's betting, such as `crcf/c`."""
        return self._betting[round_][1]

    @cached_property
    def _nodes(self) -> dict[str, int]:
        return {text: node for _, texts in self._betting for node, text in enumerate(texts)}

    def find(self, history: str) -> tuple[int, int, int]:
        """Return the round, subgame and node of a betting history."""
        require(history in self._nodes, f"{history!r} is not a betting history of this game")
        round_, node = history.count("/"), self._nodes[history]
        return (
            round_,
            int(np.searchsorted(self.betting(round_).first_node, node, "right")) - 1,
            node,
        )

    def boards(self, round_: int) -> Boards:
        """Return a round's boards. The first round has one, with no cards."""
        return self.deck.boards[round_]

    def hands(self, round_: int, board: int) -> int:
        """Count the hands on a board."""
        first = self.boards(round_).first_hand
        return int(first[board + 1] - first[board])

    def rows(self, round_: int, side: int) -> int:
        """Count the actions of all a side's decisions in a round's betting."""
        return int(self.betting(round_).first_row[-1, side])

    def table_sizes(self, side: int) -> list[int]:
        """Count each round's entries in a side's table for one signal. No board is listed."""
        return [self.rows(r, side) * self.deck.count_hands(r) for r in range(self.rounds)]

    def __reduce__(self) -> tuple[Any, ...]:
        return Holdem, (self.name, self.players, self.ranks, self.raises, self.adversary)

    def _unlisted(self, *_: Any, **__: Any) -> NoReturn:
        raise TooLargeError(
            f"{describe(self.settings)} has a real deck, and this needs a game that is listed "
            "whole; algo=signal_cfr and algo=no_coordination work on a real deck"
        )

    root = children = history_label = infoset_label = action_label = _unlisted


def rhode_island(
    players: int = 3, ranks: int = 13, raises: int = 1, adversary: int | Sequence[int] = 0
) -> Holdem:
    """Return Rhode Island hold'em: one private card, then two board cards, one at a time."""
    return Holdem("rhode_island", players, ranks, raises, adversary)


def flop_holdem(
    players: int = 3, ranks: int = 13, raises: int = 1, adversary: int | Sequence[int] = 0
) -> Holdem:
    """Return flop hold'em: two private cards, then a flop of three."""
    return Holdem("flop_holdem", players, ranks, raises, adversary)
