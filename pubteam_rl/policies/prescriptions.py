"""What a strategy prescribes, and what its side believes, at one public history."""

import difflib
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.sequences import last_sequences, sequence_reaches
from pubteam_rl.beliefs.side import Side
from pubteam_rl.errors import UserError, require
from pubteam_rl.games import Game
from pubteam_rl.policies.decomposition import Decomposition
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import Policy

_MOST_PLANS = 20_000
_MOST_CHOICES = 100_000_000


@dataclass(frozen=True)
class Reading:
    """One side's play at a public history, given that its own choices allow that history.

    Attributes:
        seat: who moves.
        infosets, actions: the names of the mover's S private states, and of each one's actions.
        beliefs: for each member's seat, its private states' probabilities.
        chances: [S, A] each action's probability in each state; 0 in a state that is ruled out.
        prescriptions: whole prescriptions with their probabilities, likeliest first.
    """

    history: str
    seat: int
    infosets: list[str]
    actions: list[list[str]]
    beliefs: dict[int, Array]
    chances: Array
    prescriptions: list[tuple[float, tuple[str, ...]]]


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
    game, tree, arrays = side.game, side.game.tree, side.arrays
    seat, mixture = int(tree.actor[node]), _plans(side, policy)
    mover, count = side.members.index(seat), tree.num_states[node, seat]
    joint = slice(*arrays.joint_range[node])
    states = arrays.joint_places[joint] % arrays.size
    last = last_sequences(
        tree, np.array(side.members), side.sequences.infoset_of, side.sequences.first
    )
    before = last[arrays.first_state[node] + states]
    legal = tree.legal[tree.first_state[node, seat] :][:count]
    actions = [
        [game.action_label(node, state, a) if ok else "" for a, ok in enumerate(legal[state])]
        for state in range(count)
    ]
    infosets = side.sequences.infoset_of[tree.first_state[node, seat] + np.arange(count)]
    sequences = side.sequences.first[infosets, None] + legal.cumsum(axis=1) - 1
    chooses = legal & (legal.sum(axis=1, keepdims=True) > 1)

    weights, flows = np.zeros(len(states)), np.zeros(legal.shape)
    prescriptions: defaultdict[tuple[str, ...], float] = defaultdict(float)
    for weight, plan in zip(mixture.weights, mixture.plans, strict=True):
        reach = (
            weight
            * arrays.joint_mass[joint]
            * sequence_reaches(side.sequences, plan)[before].prod(axis=1)
        )
        if reach.any():
            own = np.bincount(states[:, mover], reach, count)
            choices = np.where(chooses, plan.take(sequences, mode="clip"), legal)
            weights += reach
            flows += own[:, None] * choices
            prescriptions[tuple(map(_word, own, choices, actions))] += reach.sum()
    history, total = game.history_label(node), weights.sum()
    require(total > 0, f"seat {seat}'s side never plays so as to reach the history {history!r}")
    return Reading(
        history=history,
        seat=seat,
        infosets=[game.infoset_label(node, state) for state in range(count)],
        actions=actions,
        beliefs={
            member: np.bincount(states[:, m], weights, arrays.num_states[node, m]) / total
            for m, member in enumerate(side.members)
        },
        chances=flows / np.maximum(flows.sum(axis=1, keepdims=True), 1e-300),
        prescriptions=sorted(
            ((w / total, words) for words, w in prescriptions.items()), reverse=True
        ),
    )


def _plans(side: Side, policy: Policy) -> PlanMixture:
    if isinstance(policy, PlanMixture):
        return policy
    decomposition = Decomposition(side, policy)
    most = min(_MOST_PLANS, _MOST_CHOICES // side.sequences.first[-1] + 1)
    return decomposition.exact(most) or decomposition.rounded(most)


def _word(reach: float, choices: Array, actions: list[str]) -> str:
    if reach == 0:
        return "-"
    return actions[choices.argmax()] if choices.max() == 1 else "mixed"
