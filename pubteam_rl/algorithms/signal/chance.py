"""Sample public chance, so that an iteration visits only a part of the public tree."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.games.tree import CHANCE, PublicTree


class Visit(NamedTuple):
    """A subtree of the public tree, in which every player keeps all of its actions.

    Attributes:
        weights: [N] one over the probability of a visit at the visited nodes, and 0 elsewhere.
        leaves: the visited leaves. Those that share their deals stand together.
    """

    weights: Array
    leaves: Array


class ChanceSampler:
    """Follows as many outcomes of each public chance move as a budget of nodes allows.

    Attributes:
        whole: the visit to every node.
        probs: [N] the probability that a draw visits each node.
        share: the part of the tree's nodes that a draw visits, on average.
    """

    def __init__(self, tree: PublicTree, budget: int) -> None:
        self._tree = tree
        self.whole = Visit(np.ones(len(tree.actor)), tree.leaves())
        self._widest = int(np.diff(tree.first_child)[tree.actor == CHANCE].max(initial=1))
        options = range(1, self._widest + 1)
        self._outcomes = max(bisect_right(options, float(budget), key=self._expected_nodes), 1)
        self.probs = _visit_probs(tree, self._outcomes)
        self.share = float(self.probs.mean())

    def draw(self, rng: np.random.Generator) -> Visit:
        """Return a subtree whose weighted payoffs are unbiased."""
        if self._outcomes == self._widest:
            return self.whole
        weights, leaves = _draw(self._tree, self._outcomes, self._widest, rng), self.whole.leaves
        return Visit(weights, leaves[weights[leaves] > 0])

    def _expected_nodes(self, outcomes: int) -> float:
        return _visit_probs(self._tree, outcomes).sum()


@njit(cache=True)
def _visit_probs(tree: PublicTree, outcomes: int) -> Array:
    probs = np.ones(len(tree.actor))
    for node in range(len(probs)):
        first, end = tree.first_child[node], tree.first_child[node + 1]
        kept = min(outcomes / (end - first), 1.0) if tree.actor[node] == CHANCE else 1.0
        for child in range(first, end):
            probs[child] = probs[node] * kept
    return probs


@njit(cache=True)
def _draw(tree: PublicTree, outcomes: int, widest: int, rng: np.random.Generator) -> Array:
    # The n-th chance move of every path uses the same uniform draws. Actions are then compared on
    # the same boards, which takes most of the noise out of their differences.
    lots = [rng.random(widest)]
    moves, weights = np.zeros(len(tree.actor), np.int32), np.zeros(len(tree.actor))
    weights[0] = 1.0
    for node in range(len(weights)):
        if weights[node] == 0:
            continue
        first, end = tree.first_child[node], tree.first_child[node + 1]
        sampled = tree.actor[node] == CHANCE and end - first > outcomes
        for child in range(first, end):
            moves[child] = moves[node] + sampled
            weights[child] = 0.0 if sampled else weights[node]
        if sampled:
            if moves[node] == len(lots):
                lots.append(rng.random(widest))
            own = lots[moves[node]]
            left, wanted = end - first, outcomes
            for child in range(first, end):  # Knuth's selection sampling
                if own[child - first] * left < wanted:
                    weights[child] = weights[node] * (end - first) / outcomes
                    wanted -= 1
                left -= 1
    return weights
