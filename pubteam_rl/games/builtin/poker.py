"""Kuhn and Leduc poker for any number of players, built directly as public trees.

A private state is a rank: suits never matter to the payoff, so they only set the odds.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.games import limits
from pubteam_rl.games.builtin.betting import ACTION_LETTERS, Betting, count_public_nodes
from pubteam_rl.games.game import ADVERSARY, TEAM, Game
from pubteam_rl.games.tree import CHANCE, LEAF, Deals, PublicNode


class Poker(Game):
    """Limit poker with one private card each, and a board card before a second round."""

    def __init__(
        self,
        players: int,
        ranks: int,
        suits: int,
        raises: int,
        adversary: int | Sequence[int],
        raise_sizes: tuple[int, ...],
    ) -> None:
        self.ranks, self.suits, self.raises = ranks, suits, raises
        self.raise_sizes = raise_sizes
        self.has_board = len(raise_sizes) > 1
        self._check(players)
        super().__init__(players, adversary, len(ACTION_LETTERS))
        self._sources = (np.arange(ranks),) * players
        self._needs = [np.full(ranks, action) for action in range(self.num_actions)]
        self._legal: dict[tuple[bool, ...], Array] = {}
        self._deals: dict[tuple[int | None, tuple[int, ...] | None], Deals] = {}

    def _check(self, players: int) -> None:
        require(players >= 2, f"game.players must be at least 2, not {players}")
        require(self.ranks >= 1, f"game.ranks must be at least 1, not {self.ranks}")
        require(1 <= self.suits <= 10**6, f"game.suits must be from 1 to 1e6, not {self.suits}")
        require(self.raises >= 0, f"game.raises must be at least 0, not {self.raises}")
        cards, needed = self.ranks * self.suits, players + self.has_board
        require(
            cards >= needed,
            f"too few cards: {players} players{' and the board' * self.has_board} need {needed}, "
            f"but the deck has {cards} ({self.ranks} ranks x {self.suits} suits)",
        )
        advice = "use fewer players, ranks or raises"
        depth = len(self.raise_sizes) * (players + self.raises * (players - 1))
        limits.check_limit(depth, limits.MAX_DEPTH, "moves in one play", advice)
        boards = self.ranks * self.has_board
        nodes = count_public_nodes(players, self.raises, boards)
        limits.check_limit(nodes, limits.MAX_PUBLIC_NODES, "public nodes", advice)
        hands = math.perm(self.ranks, players) if self.suits == 1 else self.ranks**players
        tables = (1 + boards) * 2**players
        limits.check_limit(hands * tables, limits.MAX_DEALS, "deals to tabulate", advice)
        states = nodes * players * self.ranks
        limits.check_limit(states, limits.MAX_PRIVATE_STATES, "private states", advice)

    @property
    def settings(self) -> dict[str, Any]:
        deck = {"suits": self.suits, "raises": self.raises}
        usual_kuhn = not self.has_board and deck == {"suits": 1, "raises": 1}
        return {
            "name": "leduc" if self.has_board else "kuhn",
            "players": self.players,
            "ranks": self.ranks,
            **({} if usual_kuhn else deck),
            "adversary": list(self.sides[ADVERSARY]),
        }

    def root(self) -> PublicNode:
        return self._node(Betting.opening(self.players, self.raises), None)

    def children(self, node: PublicNode) -> Iterator[PublicNode]:
        betting: Betting = node.data
        if node.actor == CHANCE:
            for board in range(self.ranks):
                yield self._node(betting.show(board, self.raises), None)
            return
        size = self.raise_sizes[betting.board is not None]
        for action, legal in enumerate(betting.legal_actions()):
            if legal:
                yield self._node(betting.play(action, size), self._needs[action])

    def _node(self, betting: Betting, needs: Array | None) -> PublicNode:
        deals = self._table(betting.board, None)
        if betting.waiting:
            actions = betting.legal_actions()
            if actions not in self._legal:
                self._legal[actions] = np.tile(actions, (self.ranks, 1))
            legal = self._legal[actions]
            return PublicNode(betting.waiting[0], self._sources, needs, legal, deals, data=betting)
        if self.has_board and betting.board is None and len(betting.alive) > 1:
            return PublicNode(CHANCE, self._sources, needs, None, deals, data=betting)
        paid = sum(betting.stakes[seat] for seat in self.sides[TEAM])
        showdown = self._table(betting.board, betting.alive)
        pot = sum(betting.stakes)
        return PublicNode(LEAF, self._sources, needs, None, showdown, pot, -paid, betting)

    def _table(self, board: int | None, alive: tuple[int, ...] | None) -> Deals:
        """Return the deals that go with a board; given `alive`, with the team's share of a pot."""
        if (board, alive) not in self._deals:
            if alive is None:
                hands, mass = self._deal(board)
                share = np.zeros(len(mass))
            else:
                dealt = self._table(board, None)
                hands, mass = dealt.states, dealt.mass
                strength = self._strength(board)[hands[:, alive]]
                wins = strength == strength.max(axis=1, keepdims=True)
                share = wins[:, np.isin(alive, self.sides[TEAM])].sum(axis=1) / wins.sum(axis=1)
            self._deals[board, alive] = Deals(hands, mass, mass * share)
        return self._deals[board, alive]

    def _deal(self, board: int | None) -> tuple[Array, Array]:
        """Return the possible hands [R, P], and their probability jointly with the board [R]."""
        cards = self.ranks * self.suits
        drawn = np.array([[] if board is None else [board]], np.int32)
        mass = np.array([1.0 if board is None else 1 / self.ranks])
        for _ in range(self.players):
            left = self.suits - (drawn[:, :, None] == np.arange(self.ranks)).sum(axis=1)
            row, rank = np.nonzero(left)
            mass = mass[row] * left[row, rank] / (cards - drawn.shape[1])
            drawn = np.column_stack([drawn[row], rank.astype(np.int32)])
        return drawn[:, -self.players :], mass

    def _strength(self, board: int | None) -> Array:
        """Return each rank's place at a showdown, from 0 for the worst: [ranks]."""
        place = np.arange(self.ranks)
        if board is not None:
            place[board + 1 :] -= 1
            place[board] = self.ranks - 1
        return place

    def history_label(self, node: int) -> str:
        return str(self.nodes[node].data.history)

    def infoset_label(self, node: int, state: int) -> str:
        return f"{state}|{self.history_label(node)}"

    def action_label(self, node: int, state: int, action: int) -> str:
        return ACTION_LETTERS[action]

    def public_features(self) -> Array:
        """Return each round's actions in order, the board, the stakes, who is in and who moves."""
        turns = self.players + self.raises * (self.players - 1)
        count = len(self.nodes)
        actions = np.zeros((count, len(self.raise_sizes), turns, self.num_actions), np.float32)
        boards = np.zeros((count, (self.ranks + 1) * self.has_board), np.float32)
        seats = np.zeros((count, 3, self.players), np.float32)
        most = 1 + self.raises * sum(self.raise_sizes)
        for index, node in enumerate(self.nodes):
            betting: Betting = node.data
            for round_, letters in enumerate(betting.history.split("/")[::2]):
                for turn, letter in enumerate(letters):
                    actions[index, round_, turn, ACTION_LETTERS.index(letter)] = 1
            if betting.board is not None:
                boards[index, [betting.board, -1]] = 1, (betting.board + 1) / self.ranks
            seats[index, 0] = np.divide(betting.stakes, most)
            seats[index, 1, list(betting.alive)] = 1
            seats[index, 2, list(betting.waiting[:1])] = 1
        return np.hstack([actions.reshape(count, -1), boards, seats.reshape(count, -1)])

    def state_traits(self) -> Array:
        """Return a hand's showdown strength from -1 to 1, and whether it pairs the board."""
        boards = [None, *range(self.ranks * self.has_board)]
        traits = np.zeros((len(boards), self.players, self.ranks, 2), np.float32)
        for index, board in enumerate(boards):
            traits[index, :, :, 0] = (2 * self._strength(board) + 1) / self.ranks - 1
            traits[index, :, :, 1] = np.arange(self.ranks) == board
        return traits[[boards.index(node.data.board) for node in self.nodes]].reshape(-1, 2)


def kuhn(
    players: int = 3,
    ranks: int = 4,
    suits: int = 1,
    raises: int = 1,
    adversary: int | Sequence[int] = 0,
) -> Poker:
    """Return Kuhn poker: one round, in which a raise is 1."""
    return Poker(players, ranks, suits, raises, adversary, raise_sizes=(1,))


def leduc(
    players: int = 3,
    ranks: int = 3,
    suits: int = 3,
    raises: int = 1,
    adversary: int | Sequence[int] = 0,
) -> Poker:
    """Return Leduc poker: a raise is 2 before the board card and 4 after it."""
    return Poker(players, ranks, suits, raises, adversary, raise_sizes=(2, 4))
