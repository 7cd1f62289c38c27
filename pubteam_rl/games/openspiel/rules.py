"""The rules of an original game, one position at a time, for each form that a game comes in."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pubteam_rl.games.builtin.betting import ACTION_LETTERS, Betting
from pubteam_rl.games.builtin.poker import Poker
from pubteam_rl.games.extensive import ExtensiveGame, children_of
from pubteam_rl.games.game import ADVERSARY, TEAM, Game
from pubteam_rl.games.holdem import Holdem
from pubteam_rl.games.imported import ImportedGame
from pubteam_rl.games.tree import CHANCE, LEAF

Position = Any  # hashable and small: OpenSpiel copies and pickles it


class Option(NamedTuple):
    """An action or a chance outcome, and where it leads."""

    name: str
    position: Position
    chance: float = 1.0


class Extent(NamedTuple):
    """What OpenSpiel wants to know in advance. `total` is None if the payoffs' sum varies."""

    outcomes: int
    moves: int
    least: float
    most: float
    total: float | None


class Rules(ABC):
    """A game of `players` seats that begins at `start`."""

    start: Position
    extent: Extent

    @abstractmethod
    def turn(self, position: Position) -> tuple[int, dict[int, Option]]:
        """Return the seat that moves, `CHANCE` or `LEAF`, and its options by their numbers."""

    @abstractmethod
    def payoffs(self, position: Position) -> Sequence[float]:
        """Return each seat's payoff at a leaf."""

    @abstractmethod
    def information(self, position: Position, seat: int) -> str:
        """Name what a seat knows. At its own move, this is the game's `infoset_label`."""

    def picture(self, position: Position, seat: int) -> str:
        """Say the same to a person."""
        return self.information(position, seat)


def rules_of(game: Game) -> Rules:
    """Return a game's rules in the fullest form that it has."""
    if isinstance(game, Poker):
        return PokerRules(game)
    return ListedRules(game.source) if isinstance(game, ImportedGame) else TreeRules(game)


def glossary(game: object) -> dict[str, str]:
    """Spell out the names of actions that the game abbreviates."""
    words = "fold", "check or call", "bet or raise"
    return dict(zip(ACTION_LETTERS, words, strict=True)) if isinstance(game, Poker | Holdem) else {}


class PokerRules(Rules):
    """A position is the ranks dealt so far, seat by seat, and the betting."""

    def __init__(self, game: Poker) -> None:
        self._game, players = game, game.players
        self.start = (), Betting.opening(players, game.raises)
        stake = 1 + game.raises * sum(game.raise_sizes)
        moves = len(game.raise_sizes) * (players + game.raises * (players - 1) + 1) + players
        self.extent = Extent(game.ranks, moves, -stake, stake * (players - 1), 0.0)

    def turn(self, position: tuple[tuple[int, ...], Betting]) -> tuple[int, dict[int, Option]]:
        game, (cards, betting) = self._game, position
        if len(cards) < game.players:
            return CHANCE, {
                rank: Option(f"seat {len(cards)} gets {rank}", ((*cards, rank), betting), chance)
                for rank, chance in self._deck(cards).items()
            }
        if betting.waiting:
            size = game.raise_sizes[betting.board is not None]
            return betting.waiting[0], {
                action: Option(ACTION_LETTERS[action], (cards, betting.play(action, size)))
                for action, legal in enumerate(betting.legal_actions())
                if legal
            }
        if game.has_board and betting.board is None and len(betting.alive) > 1:
            return CHANCE, {
                rank: Option(f"board {rank}", (cards, betting.show(rank, game.raises)), chance)
                for rank, chance in self._deck(cards).items()
            }
        return LEAF, {}

    def _deck(self, dealt: tuple[int, ...]) -> dict[int, float]:
        left = [self._game.suits - dealt.count(rank) for rank in range(self._game.ranks)]
        total = sum(left)
        return {rank: count / total for rank, count in enumerate(left) if count}

    def payoffs(self, position: tuple[tuple[int, ...], Betting]) -> list[float]:
        cards, betting = position
        hands = {seat: (cards[seat] == betting.board, cards[seat]) for seat in betting.alive}
        winners = [seat for seat, hand in hands.items() if hand == max(hands.values())]
        share = sum(betting.stakes) / len(winners)
        return [share * (seat in winners) - stake for seat, stake in enumerate(betting.stakes)]

    def information(self, position: tuple[tuple[int, ...], Betting], seat: int) -> str:
        cards, betting = position
        return f"{cards[seat] if seat < len(cards) else '?'}|{betting.history}"

    def picture(self, position: tuple[tuple[int, ...], Betting], seat: int) -> str:
        card, betting = self.information(position, seat).partition("|")[0], position[1]
        board = "" if betting.board is None else f"Board: {betting.board}. "
        stakes = ", ".join(
            f"seat {p} {stake}" + " (folded)" * (p not in betting.alive)
            for p, stake in enumerate(betting.stakes)
        )
        return (
            f"Your card: {card} (of 0 to {self._game.ranks - 1}). {board}"
            f"Betting: {betting.history or 'none yet'}\nIn the pot: {stakes}"
        )


class ListedRules(Rules):
    """A position is a history's index."""

    def __init__(self, game: ExtensiveGame) -> None:
        self._game, self._children, self.start = game, children_of(game), 0
        depths = [0]
        for parent in game.parent[1:]:
            depths.append(depths[parent] + 1)
        outcomes = [len(infoset.actions) for infoset in game.infosets if infoset.player == CHANCE]
        payoffs = np.array(list(game.payoffs.values()), np.float64)
        totals = payoffs.sum(axis=1)
        total = round(float(totals[0]), 12) + 0.0 if np.ptp(totals) < 1e-10 else None
        least, most = float(payoffs.min()), float(payoffs.max())
        self.extent = Extent(max(outcomes, default=0), max(depths), least, most, total)

    def turn(self, position: int) -> tuple[int, dict[int, Option]]:
        game = self._game
        names = game.infosets[game.infoset[position]].actions if self._children[position] else ()
        return game.actor[position], {
            action: Option(names[action], child, game.chance[child])
            for action, child in enumerate(self._children[position])
            if game.chance[child] > 0
        }

    def payoffs(self, position: int) -> Sequence[float]:
        return self._game.payoffs[position]

    def information(self, position: int, seat: int) -> str:
        """A listed game says what a seat knows only where it moves. In between, it recalls that."""
        game, below = self._game, -1
        while position >= 0 and game.actor[position] != seat:
            position, below = game.parent[position], position
        if position < 0:
            return "(before its first move)"
        _, label, actions = game.infosets[game.infoset[position]]
        return label if below < 0 else f"{label} (then {actions[game.action[below]]})"


class TreeRules(Rules):
    """A position is a public node, a row of its deals, and the action that awaits its outcome.

    A public tree holds only the team's total payoff, so each side's seats share theirs equally.
    """

    def __init__(self, game: Game) -> None:
        self._game, tree = game, game.tree
        self.start = -1, -1, None
        depth, node = 1, len(tree.parent) - 1
        while node > 0:
            depth, node = depth + 1, tree.parent[node]
        outcomes = np.bincount(tree.parent + 1, np.diff(tree.first_row)[tree.table]).max()
        reach = max(map(abs, game.payoff_range)) * (1 + 1e-9)
        total = 0.0 if game.sides[ADVERSARY] else None
        self.extent = Extent(int(outcomes), 2 * depth, -reach, reach, total)

    def turn(self, position: tuple[int, int, int | None]) -> tuple[int, dict[int, Option]]:
        game, tree, (node, row, action) = self._game, self._game.tree, position
        actor = CHANCE if node < 0 or action is not None else int(tree.actor[node])
        if actor == LEAF:
            return LEAF, {}
        if actor == CHANCE:
            places = self._following(node, row, action)
            total = sum(tree.row_mass[row] for _, row in places)
            return CHANCE, {
                k: Option(f"deal {k}", (child, row, None), float(tree.row_mass[row] / total))
                for k, (child, row) in enumerate(places)
            }
        state = int(tree.row_states[row, actor])
        legal = np.flatnonzero(tree.legal[tree.first_state[node, actor] + state]).tolist()
        return actor, {a: Option(game.action_label(node, state, a), (node, row, a)) for a in legal}

    def _following(self, node: int, row: int, action: int | None) -> list[tuple[int, int]]:
        """Return the children and rows that continue a row. Before the deal, those of the root."""
        tree, places = self._game.tree, []
        for child in (
            range(tree.first_child[node], tree.first_child[node + 1]) if node >= 0 else [0]
        ):
            rows = np.arange(*tree.first_row[tree.table[child] :][:2])
            if node >= 0:
                states = tree.first_state[child] + tree.row_states[rows]
                fits = (tree.source[states] == tree.row_states[row]).all(axis=1)
                if action is not None:
                    fits &= tree.need[states[:, tree.actor[node]]] == action
                rows = rows[fits]
            places += [(child, found) for found in rows.tolist()]
        return places

    def payoffs(self, position: tuple[int, int, int | None]) -> list[float]:
        game, tree, (node, row, _) = self._game, self._game.tree, position
        won = tree.scale[node] * tree.row_payoff[row] / tree.row_mass[row] + tree.offset[node]
        team = game.sides[TEAM]
        return [
            won / len(team) if seat in team else -won / (game.players - len(team))
            for seat in range(game.players)
        ]

    def information(self, position: tuple[int, int, int | None], seat: int) -> str:
        game, (node, row, action) = self._game, position
        if node < 0:
            return "(before the deal)"
        state = int(game.tree.row_states[row, seat])
        if game.tree.actor[node] != seat:
            return f"(private state {state} after {game.history_label(node)!r})"
        label = game.infoset_label(node, state)
        return (
            label if action is None else f"{label} (then {game.action_label(node, state, action)})"
        )
