"""Turn a listed game into a public tree."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array, number_rows
from pubteam_rl.core.console import Heartbeat
from pubteam_rl.core.errors import require
from pubteam_rl.games import limits
from pubteam_rl.games.extensive import ExtensiveGame, Infoset, without_collection
from pubteam_rl.games.game import ADVERSARY, TEAM, Game
from pubteam_rl.games.inference import Level, chance_reach, infer_levels
from pubteam_rl.games.timing import NotTimeableError, check_perfect_recall, without_idle_moves
from pubteam_rl.games.tree import CHANCE, LEAF, Deals, PublicNode, PublicTree
from pubteam_rl.games.units import far_offset, spread

_WAITS = Infoset(CHANCE, "(waits)", ("wait",))
_ADVICE = "use a smaller instance of it"
NOT_CONSTANT_SUM = (
    "The game is not constant-sum. The adversary minimises the team's payoff, "
    "and its own payoffs are ignored."
)
log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Details:
    infosets: Array  # [S] the actor's, or -1 where it waits
    # By their numbers: links between nodes would take pickle past the recursion limit.
    children: list[int] = field(default_factory=list)


class ImportedGame(Game):
    """Any timeable game with perfect recall. `settings` names it, without the adversary.

    Attributes:
        source: the game as it was listed.
    """

    @without_collection()
    def __init__(
        self, source: ExtensiveGame, adversary: int | Sequence[int], settings: dict[str, Any]
    ) -> None:
        counts = [len(infoset.actions) for infoset in source.infosets if infoset.player != CHANCE]
        super().__init__(source.players, adversary, max(counts, default=1))
        limits.check_limit(self.num_actions, limits.MAX_ACTIONS, "actions in one move", _ADVICE)
        check_perfect_recall(source)
        payoffs = np.array(list(source.payoffs.values()), np.float64)
        require((np.abs(payoffs) < limits.MAX_PAYOFF).all(), limits.PAYOFF_FAULT)
        self._settings, self.source = settings, source
        try:
            builder = _NodeBuilder(source, self)
        except NotTimeableError:
            # The circle may run only through moves that change nothing.
            source = without_idle_moves(source, self.sides[TEAM])
            builder = _NodeBuilder(source, self)
        if self.sides[ADVERSARY] and not is_constant_sum(payoffs):
            log.warning(NOT_CONSTANT_SUM)
        self._made, self._infosets = builder.build(), [*source.infosets, _WAITS]

    @cached_property
    def tree(self) -> PublicTree:
        with without_collection():
            return super().tree

    def _tree_in_0_1(self) -> PublicTree:
        """That release left a large offset in the deals' payoffs."""
        tree = self.tree
        paid = tree.row_payoff + tree.offset.repeat(np.diff(tree.first_row)) * tree.row_mass
        return tree._replace(row_payoff=paid, offset=np.zeros_like(tree.offset))

    def idle_infosets(self) -> dict[tuple[int, str], str]:
        played = {
            self._infosets[k][:2] for n in self.nodes if n.actor >= 0 for k in n.data.infosets
        }
        return {
            (seat, label): actions[0]
            for seat, label, actions in self.source.infosets
            if seat != CHANCE and (len(actions) == 1 or (seat, label) not in played)
        }

    @property
    def settings(self) -> dict[str, Any]:
        return self._settings | {"adversary": list(self.sides[ADVERSARY])}

    def root(self) -> PublicNode:
        start = self._made[0]
        return self.children(start)[0] if len(start.data.children) == 1 else start

    def children(self, node: PublicNode) -> list[PublicNode]:
        return [self._made[number] for number in node.data.children]

    def infoset_label(self, node: int, state: int) -> str:
        return self._infoset(node, state).label

    def action_label(self, node: int, state: int, action: int) -> str:
        return self._infoset(node, state).actions[action]

    def _infoset(self, node: int, state: int) -> Infoset:
        return self._infosets[int(self.nodes[node].data.infosets[state])]

    def history_label(self, node: int) -> str:
        return self._history_labels[node]

    @cached_property
    def _history_labels(self) -> list[str]:
        """Join the public moves by slashes: `?` is a hidden one, and `#k` tells siblings apart."""
        labels = [""]
        for index, node in enumerate(self.nodes):
            names = [self._move_name(index, child) for child in self.children(node)]
            if len(set(names)) < len(names):
                names = [f"{name}#{k}" for k, name in enumerate(names)]
            labels += [f"{labels[index]}/{name}" if index else name for name in names]
        return labels

    def _move_name(self, parent: int, child: PublicNode) -> str:
        if child.needs is None:
            return ""
        moves = zip(child.sources[self.nodes[parent].actor], child.needs, strict=True)
        names = {self.action_label(parent, state, action) for state, action in moves}
        return names.pop() if len(names) == 1 else "?"


CompiledGame = ImportedGame  # the name in released pickles


def is_constant_sum(payoffs: Array) -> bool:
    """Return whether the rows [leaves, P] have one sum, but for each row's own rounding."""
    sums = payoffs.sum(axis=1)
    slack = 1e-15 * np.abs(payoffs).sum(axis=1) + 1e-9 * max(map(spread, payoffs.T))
    return bool((sums - slack).max() <= (sums + slack).min())


class _NodeBuilder:
    """Makes the nodes of one level at a time, with array operations over all of its stops."""

    def __init__(self, source: ExtensiveGame, game: Game) -> None:
        self._players, self._reach = source.players, chance_reach(source)
        self._levels = infer_levels(source, self._reach)
        self._actor, self._infoset = np.array(source.actor), np.array(source.infoset)
        self._counts = np.array([len(infoset.actions) for infoset in source.infosets] + [1])
        self._legal = np.arange(game.num_actions) < self._counts[:, None]
        leaves, payoffs = list(source.payoffs), np.array(list(source.payoffs.values()), float)
        self._payoff = np.zeros(len(self._actor))
        # A large offset goes to the leaves apart: times a probability, it would round the rest.
        own = payoffs[:, game.sides[TEAM]]
        totals = own.sum(axis=1)
        self._offset = far_offset(totals)
        if self._offset:
            totals = np.array([math.fsum([*row, -self._offset]) for row in own.tolist()])
        self._payoff[leaves] = totals * self._reach[leaves]
        # When each pending stop is played, and the node and private states that it is in.
        self._due = np.full(len(self._actor), len(self._levels))
        for time, level in enumerate(self._levels):
            self._due[level.stops[level.moves]] = time
        nothing = np.zeros((1, self._players), np.int32)
        start = Deals(nothing, np.ones(1), np.zeros(1))
        self._nodes = [
            PublicNode(CHANCE, list(nothing.T), None, None, start, data=_Details(nothing))
        ]

    def build(self) -> list[PublicNode]:
        """Return the nodes by their numbers. The first is the start, before any chance move."""
        node, states = np.zeros(1, np.int64), np.zeros((1, self._players), np.int64)
        moved = np.zeros(1, np.int64)
        heartbeat = Heartbeat()
        for level in self._levels:
            heartbeat(f"Finding the game's public states: {len(self._nodes):,} so far")
            node, states = node[level.before], states[level.before]
            # Stops in a node where nobody has moved just stay there.
            rows = np.flatnonzero(np.isin(node, moved))
            node[rows], states[rows] = self._add_nodes(level, rows, node[rows], states[rows])
            moved = np.unique(node[level.moves])
        return self._nodes

    def _add_nodes(
        self, level: Level, rows: Array, parents: Array, before: Array
    ) -> tuple[Array, Array]:
        """Make the nodes for some rows of a level. Return the rows' nodes and private states."""
        stops, action = level.stops[rows], level.action[rows]
        firsts, node, _ = number_rows(parents, level.public[rows])
        total = len(self._nodes) + len(firsts)
        limits.check_limit(total, limits.MAX_PUBLIC_NODES, "or more public nodes", _ADVICE)
        above = [self._nodes[parent] for parent in parents[firsts].tolist()]
        last_actor = np.array([parent.actor for parent in above])
        due = np.full(len(firsts), len(self._levels))
        np.minimum.at(due, node, self._due[stops])
        acts = (self._due[stops] == due[node]) & (self._actor[stops] != LEAF)
        actor = np.full(len(firsts), LEAF)
        actor[node[acts]] = self._actor[stops[acts]]
        infoset = np.where(acts, self._infoset[stops], -1)

        states, columns = np.empty_like(before), []
        for p in range(self._players):
            need = np.where(last_actor[node] == p, np.maximum(action, 0), 0)
            one, state, first = number_rows(node, before[:, p], need, level.views[rows, p])
            states[:, p] = state - first[node]
            own = before[one, p], need[one], infoset[one], self._counts[infoset[one]]
            columns.append(_Columns(*(_split(column, first) for column in own)))
        one, row, first = number_rows(node, *states.T)
        masses, payoffs = (np.bincount(row, each[stops]) for each in (self._reach, self._payoff))
        tables = map(Deals, *(_split(column, first) for column in (states[one], masses, payoffs)))

        legal_by_counts: dict[bytes, Array] = {}
        nobody = infoset[:0]
        for k, (parent, seat, deals) in enumerate(zip(above, actor.tolist(), tables, strict=True)):
            sources = [own.sources[k] for own in columns]
            needs = columns[parent.actor].needs[k] if parent.actor >= 0 else None
            infosets, legal = nobody, None
            if seat >= 0:
                infosets, key = columns[seat].infosets[k], columns[seat].counts[k].tobytes()
                if key not in legal_by_counts:
                    legal_by_counts[key] = self._legal[infosets]
                legal = legal_by_counts[key]
            offset, details = self._offset if seat == LEAF else 0.0, _Details(infosets)
            parent.data.children.append(len(self._nodes))
            self._nodes.append(PublicNode(seat, sources, needs, legal, deals, 1.0, offset, details))
        return total - len(firsts) + node, states


class _Columns(NamedTuple):
    """One player's private states, as an array [S] for each node of a level."""

    sources: list[Array]
    needs: list[Array]
    infosets: list[Array]
    counts: list[Array]  # of actions


def _split(rows: Array, first: Array) -> list[Array]:
    """Return each `rows[first[k]:first[k + 1]]`. Equal ones are one object, to save memory."""
    data, width = rows.tobytes(), rows[:1].nbytes
    known: dict[bytes, Array] = {}
    pieces = []
    for low, high in pairwise(first.tolist()):
        key = data[low * width : high * width]
        if key not in known:
            known[key] = rows[low:high]
        pieces.append(known[key])
    return pieces
