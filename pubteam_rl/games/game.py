"""The contract that every game meets."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.core.schema import plain
from pubteam_rl.games import limits
from pubteam_rl.games.tree import LEAF, PublicNode, PublicTree, flatten, list_nodes
from pubteam_rl.games.units import far_offset, spread

TEAM = 0
ADVERSARY = 1
SIDE_NAMES = ("team", "adversary")


class Game(ABC):
    """A game between a team and an adversary, which is one player, a second team or nobody.

    A subclass generates public nodes on demand. The flat `tree` is made on first use.

    Attributes:
        players: the number of seats.
        sides: the seats of the team, then those of the adversary.
        num_actions: the most actions that any decision has.
        kind: how it is scored and stored: `listed`, `simulated` or `holdem`.
        mode: `game.mode`. If it is `simulated`, learners get only dealt hands.
        renamed: makes this game with the other naming of its actions, if it has two.
    """

    kind = "listed"
    mode = "auto"
    renamed: Callable[[], "Game"] | None = None

    def __init__(self, players: int, adversary: int | Sequence[int], num_actions: int) -> None:
        self.players = players
        self.sides = divide_seats(players, adversary)
        self.num_actions = num_actions

    def __repr__(self) -> str:
        return f"<{'simulated ' * (self.mode == 'simulated')}game {describe(self.settings)}>"

    @property
    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """The arguments of `load_game` that give this game, as JSON data."""

    @abstractmethod
    def root(self) -> PublicNode:
        """Return the first public node."""

    @abstractmethod
    def children(self, node: PublicNode) -> Iterable[PublicNode]:
        """Return the public nodes that can follow, always in the same order."""

    @abstractmethod
    def history_label(self, node: int) -> str:
        """Name the public history of a node of `tree`."""

    @abstractmethod
    def infoset_label(self, node: int, state: int) -> str:
        """Name the original game's information set for a private state of the node's actor."""

    @abstractmethod
    def action_label(self, node: int, state: int, action: int) -> str:
        """Name an action of that information set."""

    def idle_infosets(self) -> dict[tuple[int, str], str]:
        """Return an action for each seat's information sets at which no choice is made."""
        tree = self.tree
        return {
            (seat, self.infoset_label(node, state)): self.action_label(node, state, legal.argmax())
            for node, seat in enumerate(tree.actor.tolist())
            if seat >= 0
            for state, legal in enumerate(
                tree.legal[tree.first_state[node, seat] :][: tree.num_states[node, seat]]
            )
            if legal.sum() == 1
        }

    def public_features(self) -> Array:
        """Describe each public history to a network: [N, F]. By default, the branches taken."""
        tree = self.tree
        branch = np.arange(len(tree.parent)) - tree.first_child[tree.parent]
        levels = []
        first, end = 1, tree.first_child[1]
        while first < end:
            levels.append(np.arange(first, end))
            first, end = end, tree.first_child[end]
        widths = [branch[level].max() + 1 for level in levels]
        features = np.zeros((len(branch), sum(widths)), np.float32)
        for level, column in zip(levels, np.cumsum([0, *widths]), strict=False):
            features[level] = features[tree.parent[level]]
            features[level, column + branch[level]] = 1
        return features

    def state_traits(self) -> Array:
        """Describe each private state in terms that carry over to others: [T, K]. K may be 0."""
        return np.zeros((len(self.tree.source), 0), np.float32)

    @cached_property
    def _listing(self) -> tuple[list[PublicNode], Array]:
        return list_nodes(self.root(), self.children)

    @property
    def nodes(self) -> list[PublicNode]:
        """The public nodes, in the order of `tree`."""
        return self._listing[0]

    @cached_property
    def tree(self) -> PublicTree:
        """The public tree in flat arrays."""
        return flatten(*self._listing, self.num_actions)

    @cached_property
    def max_states(self) -> int:
        """The longest list of private states that a player has at any node."""
        return int(self.tree.num_states.max())

    @cached_property
    def payoff_range(self) -> tuple[float, float]:
        """The team's lowest and highest payoff."""
        payoffs = _extreme_payoffs(self.tree)
        return float(payoffs.min()), float(payoffs.max())

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the rules and sides, which ties stored strategies and baselines to them."""
        # Single precision hides the last-bit differences between platforms. It would hide
        # payoffs too, if they were tiny or had a large offset.
        payoffs = _extreme_payoffs(self.tree)
        hidden = far_offset(payoffs) or 0 < spread(payoffs) < 1e-20
        return _digest(self.sides, self.tree, "<f8" if hidden else "<f4")

    def answers_to(self, fingerprint: object) -> bool:
        """Return whether a stored fingerprint is this game's, now or in release 0.1."""
        if not isinstance(fingerprint, str):
            return False
        if fingerprint == self.fingerprint:
            return True
        old = _digest(self.sides, self._tree_in_0_1(), "<f4")
        return fingerprint == old or self._takes_names_of(fingerprint)

    def _takes_names_of(self, fingerprint: object) -> bool:
        """Turn to the other naming if a file was stored with it, as its strategy depends on it."""
        other = self.renamed and self.renamed()
        if not other or type(other) is not type(self) or other.fingerprint != fingerprint:
            return False
        self.__dict__ = vars(other)
        return True

    def _tree_in_0_1(self) -> PublicTree:
        return self.tree


def _digest(sides: object, tree: PublicTree, precision: str) -> str:
    digest = hashlib.sha256(repr(sides).encode())
    for whole in (tree.actor, tree.parent, tree.num_states, tree.source, tree.need):
        digest.update(whole.astype("<i4").tobytes())
    for whole in (tree.legal, tree.table, tree.first_row, tree.row_states):
        digest.update(whole.astype("<i4").tobytes())
    for real in (tree.row_mass, tree.row_payoff, tree.scale, tree.offset):
        digest.update((real + 0.0).astype(precision).tobytes())  # + 0.0 drops -0.0
    return digest.hexdigest()[:32]


def _extreme_payoffs(tree: PublicTree) -> Array:
    """Return the team's lowest and highest payoff at each leaf, in either order: [2, leaves]."""
    unweighted = tree.row_payoff / tree.row_mass
    ends = [
        end.reduceat(unweighted, tree.first_row[:-1])[tree.table] * tree.scale + tree.offset
        for end in (np.minimum, np.maximum)
    ]
    return np.stack(ends)[:, tree.actor == LEAF]


def require_game(game: object) -> None:
    """Refuse what is not a `Game`, such as its name or a `VisibilityGame`."""
    require(
        isinstance(game, Game),
        f"game must come from load_game or VisibilityGame.against, not be a {type(game).__name__}"
        + ": call its as_game()" * hasattr(game, "as_game"),
    )


def describe(settings: Mapping[str, Any]) -> str:
    """Name a game with its settings, on one line."""
    others = ", ".join(f"{key}={value}" for key, value in settings.items() if key != "name")
    return f"{settings.get('name', 'custom')} ({others})"


def divide_seats(
    players: int, adversary: int | Sequence[int]
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Check the adversary's seats, and return the team's and the adversary's in order."""
    require(players >= 2, f"a game needs at least 2 players, not {players}")
    limits.check_limit(players, limits.MAX_PLAYERS, "players", "use fewer")
    given = plain(adversary)
    seats = given if isinstance(given, list) else [given]
    seats = [int(seat) if isinstance(seat, float) and seat.is_integer() else seat for seat in seats]
    for seat in seats:
        require(
            isinstance(seat, int) and not isinstance(seat, bool),
            f"game.adversary must be a seat or a list of seats, not {adversary!r:.80}",
        )
        require(
            seat in range(players),
            f"adversary seat {seat} is out of range: {players} players have seats 0 to "
            f"{players - 1}",
        )
    require(len(set(seats)) == len(seats), f"game.adversary names a seat twice: {seats}")
    require(len(seats) < players, "game.adversary takes every seat, which leaves no team")
    everyone = range(players)
    return tuple(p for p in everyone if p not in seats), tuple(p for p in everyone if p in seats)
