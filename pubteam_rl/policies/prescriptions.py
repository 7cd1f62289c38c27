"""What a strategy prescribes, and what its side believes, at a public history."""

import difflib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pubteam_rl.beliefs.sequences import last_sequences, sequence_reaches
from pubteam_rl.beliefs.side import Side
from pubteam_rl.core.arrays import Array, number_rows
from pubteam_rl.core.errors import UserError
from pubteam_rl.games import Game
from pubteam_rl.policies.decomposition import Decomposition
from pubteam_rl.policies.labels import state_labels
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.playout import play
from pubteam_rl.policies.policy import Policy
from pubteam_rl.policies.reaches import Reaches

_MOST_PLANS = 20_000
_MOST_CHOICES = 100_000_000
_PURE = 0.9995  # a probability that prints as 1.000


@dataclass(frozen=True)
class Reading:
    """One side's play at a public history, given that its own choices allow that history.

    Attributes:
        seat: who moves.
        infosets, actions: the names of the mover's S private states, and of each one's actions.
        beliefs: for each member's seat, its private states' probabilities.
        probabilities: [S, A] of each action in each state; 0 in a state that is ruled out.
        prescriptions: whole prescriptions with their probabilities, likeliest first.
        rounded: whether those come from a rounded list of plans. All else is exact.
        teammates: for each other member's seat, the names of its private states.
    """

    history: str
    seat: int
    infosets: list[str]
    actions: list[list[str]]
    beliefs: dict[int, Array]
    probabilities: Array
    prescriptions: list[tuple[float, tuple[str, ...]]]
    rounded: bool = False
    teammates: dict[int, list[str]] = field(default_factory=dict)

    def states(self, seat: int) -> list[str]:
        """Return the names of the states in a member's belief."""
        return self.infosets if seat == self.seat else self.teammates[seat]


def find_decision(game: Game, history: str) -> int:
    """Return the node at which somebody moves after a public history."""
    nodes = {game.history_label(n): n for n in np.flatnonzero(game.tree.actor >= 0).tolist()}
    if history not in nodes:
        near = difflib.get_close_matches(history, nodes, 5, 0.3) or list(nodes)[:5]
        raise UserError(
            f"nobody moves after the history {history!r}: try {', '.join(map(repr, near))}"
        )
    return nodes[history]


def read_strategy(side: Side, policy: Policy, node: int) -> Reading:
    """Read a side's policy at a node where one of its members moves."""
    reading = PolicyReader(side, policy).read(node)
    if reading is None:
        seat, history = side.game.tree.actor[node], side.game.history_label(node)
        raise UserError(f"seat {seat}'s side never plays so as to reach the history {history!r}")
    return reading


class PolicyReader:
    """Reads one policy at any number of nodes.

    Attributes:
        mixture: the policy as plans, which are `rounded` if it would take too many.
    """

    def __init__(self, side: Side, policy: Policy) -> None:
        self.side, self.rounded = side, False
        if isinstance(policy, PlanMixture):
            policy.side.owner.require(side.owner)
            self.mixture, self.reaches = policy, Reaches(side, policy.realization)
            return
        self.reaches = Reaches(side, play(side, policy).realization)
        decomposition = Decomposition(side, policy)
        most = min(_MOST_PLANS, _MOST_CHOICES // side.sequences.first[-1] + 1)
        exact = decomposition.exact(most)
        self.mixture, self.rounded = exact or decomposition.rounded(most), exact is None

    def read(self, node: int) -> Reading | None:
        """Read a node where a member moves, unless the side's own choices rule it out."""
        side, game = self.side, self.side.game
        seat, (states, mass), legal = self._seat(node), self._joint(node), self._legal(node)
        weights = mass * self.reaches.at(node)
        if not weights.any():
            return None
        flows = np.zeros(legal.shape)
        own = states[:, side.members.index(seat)]
        np.add.at(flows, own, mass[:, None] * self.reaches.by_action(node))
        actions = [
            [game.action_label(node, state, a) if ok else "" for a, ok in enumerate(row)]
            for state, row in enumerate(legal)
        ]
        return Reading(
            history=game.history_label(node),
            seat=seat,
            infosets=state_labels(game, node, seat),
            actions=actions,
            beliefs={
                member: np.bincount(states[:, m], weights, side.arrays.num_states[node, m])
                / weights.sum()
                for m, member in enumerate(side.members)
            },
            probabilities=flows / np.maximum(flows.sum(axis=1, keepdims=True), 1e-300),
            prescriptions=self._prescriptions(node, actions),
            rounded=self.rounded,
            teammates={m: state_labels(game, node, m) for m in side.members if m != seat},
        )

    def weight(self, node: int) -> float:
        """Return a node's probability by chance and the side's own choices."""
        return float(self._joint(node)[1] @ self.reaches.at(node))

    def by_plan(self, node: int, plans: Array | slice) -> tuple[Array, Array]:
        """Read a node under each of K plans.

        Returns the probability of each plan jointly with each of the mover's states [K, S], by
        chance and the side's own choices, and what the plan plays in that state [K, S, A].
        """
        side, tree, sequences = self.side, self.side.game.tree, self.side.sequences
        seat, (states, mass), legal = self._seat(node), self._joint(node), self._legal(node)
        before = self._last[side.arrays.first_state[node] + states]
        joint = self._sequence_reaches[:, plans][before].prod(axis=1, dtype=np.float32)
        spread = np.zeros((len(mass), len(legal)))
        spread[np.arange(len(mass)), states[:, side.members.index(seat)]] = mass
        infosets = sequences.infoset_of[tree.first_state[node, seat] + np.arange(len(legal))]
        columns = sequences.first[infosets, None] + legal.cumsum(axis=1) - 1
        chooses = legal & (legal.sum(axis=1, keepdims=True) > 1)
        choices = self.mixture.plans[plans].take(columns, axis=1, mode="clip")
        own = self.mixture.weights[plans, None] * (joint.T @ spread)
        return own, np.where(chooses, choices, legal)

    def _prescriptions(
        self, node: int, actions: list[list[str]]
    ) -> list[tuple[float, tuple[str, ...]]]:
        own, choices = self.by_plan(node, slice(None))
        live, mixed = own.any(axis=1), self.side.game.num_actions
        if not live.any():
            return []
        own, choices = own[live], choices[live]
        codes = np.where(choices.max(axis=2) >= _PURE, choices.argmax(axis=2), mixed)
        codes[own == 0] = mixed + 1
        firsts, kinds, _ = number_rows(*codes.T)
        shares = np.bincount(kinds, own.sum(axis=1)) / own.sum()
        words = np.array([[*names, "mixed", "-"] for names in actions], object)
        rows = words[np.arange(len(actions)), codes[firsts]].tolist()
        return sorted(zip(shares.tolist(), map(tuple, rows), strict=True), reverse=True)

    def _seat(self, node: int) -> int:
        return int(self.side.game.tree.actor[node])

    def _legal(self, node: int) -> Array:
        tree, seat = self.side.game.tree, self._seat(node)
        return tree.legal[tree.first_state[node, seat] :][: tree.num_states[node, seat]]

    def _joint(self, node: int) -> tuple[Array, Array]:
        """Return the node's joint states [J, M] and their mass [J]."""
        arrays = self.side.arrays
        rows = slice(*arrays.joint_range[node])
        return arrays.joint_places[rows] % arrays.size, arrays.joint_mass[rows]

    @cached_property
    def _last(self) -> Array:
        sequences, seats = self.side.sequences, np.array(self.side.members)
        return last_sequences(self.side.game.tree, seats, sequences.infoset_of, sequences.first)

    @cached_property
    def _sequence_reaches(self) -> Array:
        """[Q, K], in the plans' own type: a byte for pure ones."""
        reaches = np.empty_like(self.mixture.plans)
        for row, plan in zip(reaches, self.mixture.plans, strict=True):
            row[:] = sequence_reaches(self.side.sequences, plan)
        return np.ascontiguousarray(reaches.T)
