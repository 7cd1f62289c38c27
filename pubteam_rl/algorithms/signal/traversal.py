"""Passes over a side's sequences, for all signals at once. Tables are [Q, K] in float32."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pubteam_rl.algorithms.signal.chance import Visit
from pubteam_rl.beliefs.sequences import Sequences
from pubteam_rl.beliefs.side import Side, SideArrays
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.core.threads import Threads

# How scores become probabilities: in proportion to the positive ones, all on the best, as logits.
MATCH, GREEDY, SOFTMAX = range(3)
_TINY = np.float32(1e-30)


class Play(NamedTuple):
    """How a side's members play under each signal.

    Attributes:
        plans: [Q, K] the probability of each sequence's last action.
        reaches: [Q, K] the probability that its member plays all of it.
    """

    plans: Array
    reaches: Array

    @classmethod
    def blank(cls, side: Side, signals: int) -> "Play":
        """Return tables for `Traversal.follow` to fill."""
        return cls(*np.ones((2, side.sequences.first[-1], signals), np.float32))


class Traversal:
    """One side's part of a visit. Nothing outside it is read or written.

    Attributes:
        visit: the subtree that the passes cover, from the first `move_to` on.
    """

    visit: Visit

    def __init__(self, side: Side, threads: Threads | None = None) -> None:
        self._threads = threads or Threads()
        self._sequences = sequences = side.sequences
        self._masses = np.maximum(_infoset_masses(side.arrays, sequences), _TINY)
        self._of_terminal = sequences.of_terminal.astype(np.uint32)
        self._first_terminal = np.append(side.arrays.first_terminal, side.num_terminals)
        self._all_infosets = [
            np.flatnonzero(sequences.member == member) for member in range(len(side.members))
        ]

    def move_to(self, visit: Visit) -> None:
        """Cover another subtree from now on."""
        self.visit, visited, first = visit, visit.weights > 0, self._first_terminal
        self._infosets = [own[visited[self._sequences.node[own]]] for own in self._all_infosets]
        nodes = np.flatnonzero(visited & (first[1:] > first[:-1]))
        self._terminals = np.column_stack([first[nodes], first[nodes + 1]]).astype(np.uint32)

    def follow(
        self, member: int, scores: Array, rule: int, play: Play, tremble: float = 0.0
    ) -> None:
        """Write a member's part of `play`, by a rule. A share `tremble` of it is uniform."""
        _follow(self._sequences, self._infosets[member], scores, rule, tremble, *play)

    def realization(self, reaches: Array, probs: Array) -> Array:
        """Return the reach of each terminal [terminals], given the signals' probabilities [K]."""
        result = np.zeros(len(self._of_terminal), np.float32)
        self._over_terminals(_realization, reaches, probs.astype(np.float32), result)
        return result

    def advantages(
        self, member: int, plans: Array, reaches: Array, terminal_values: Array
    ) -> Array:
        """Return what each of a member's actions earns over its plan, beside teammates' reaches.

        These are counterfactual, and divided by chance's probability of the information set. A
        signal's probability is no factor, so an unused one goes on learning.
        """
        values = np.zeros(plans.shape, np.float32)
        _add_gains(self._of_terminal, self._terminals, member, reaches, terminal_values, values)
        infosets = self._infosets[member]
        masses = self._masses[infosets] * self.visit.weights[self._sequences.node[infosets]]
        _back_up(self._sequences, infosets, (1 / masses).astype(np.float32), plans, values)
        return values

    def signal_values(self, reaches: Array, terminal_values: Array) -> Array:
        """Return what the side earns under each signal: [K]."""
        if reaches.shape[1] == 1:
            return np.zeros(1)  # there is nothing to compare it with
        return np.sum(self._over_terminals(_signal_values, reaches, terminal_values), axis=0)

    def _over_terminals(self, kernel: Callable[..., Any], *rest: Array) -> list[Any]:
        """Give each thread a share of the visited terminals."""
        shares = np.array_split(self._terminals, self._threads.count)
        return self._threads.run([partial(kernel, self._of_terminal, own, *rest) for own in shares])


@njit(cache=True)
def _infoset_masses(side: SideArrays, sequences: Sequences) -> Array:
    masses = np.zeros(len(sequences.node))
    for node in range(len(side.mover)):
        mover = side.mover[node]
        if mover >= 0:
            first = side.first_state[node, mover] - mover * side.size
            for joint in range(side.joint_range[node, 0], side.joint_range[node, 1]):
                state = first + side.joint_places[joint, mover]
                if side.num_legal[state] > 1:
                    masses[sequences.infoset_of[state]] += side.joint_mass[joint]
    return masses


@njit(cache=True, nogil=True, error_model="numpy")
def _follow(
    sequences: Sequences,
    infosets: Array,
    scores: Array,
    rule: int,
    tremble: float,
    plans: Array,
    reaches: Array,
) -> None:
    signals, zero = plans.shape[1], np.float32(0)
    matched, kept = np.float32(rule == MATCH), np.float32(1 - tremble)
    best, total = np.empty(signals, np.float32), np.empty(signals, np.float32)
    for infoset in infosets:
        first, end = sequences.first[infoset], sequences.first[infoset + 1]
        parent = sequences.parent[infoset]
        for k in range(signals):
            best[k], total[k] = scores[first, k], zero
        for sequence in range(first + 1, end):
            for k in range(signals):
                best[k] = max(best[k], scores[sequence, k])
        for sequence in range(first, end):
            if rule == SOFTMAX:
                for k in range(signals):
                    plans[sequence, k] = np.exp(scores[sequence, k] - best[k])
            else:
                for k in range(signals):
                    score = scores[sequence, k]
                    plans[sequence, k] = max(matched * score, _TINY if score == best[k] else zero)
            for k in range(signals):
                total[k] += plans[sequence, k]
        uniform = np.float32(tremble / (end - first))
        for sequence in range(first, end):
            for k in range(signals):
                plans[sequence, k] = kept * plans[sequence, k] / total[k] + uniform
            for k in range(signals):
                reaches[sequence, k] = reaches[parent, k] * plans[sequence, k]


@njit(cache=True, nogil=True, fastmath=True)
def _realization(
    of_terminal: Array, spans: Array, reaches: Array, probs: Array, out: Array
) -> None:
    members, signals = of_terminal.shape[1], len(probs)
    product = probs.copy()
    for span in range(len(spans)):
        for terminal in range(spans[span, 0], spans[span, 1]):
            total = np.float32(0)
            if members == 2:  # the usual team, in one loop
                one, other = of_terminal[terminal, 0], of_terminal[terminal, 1]
                for k in range(signals):
                    total += probs[k] * reaches[one, k] * reaches[other, k]
            else:
                _multiply(of_terminal, terminal, -1, reaches, product)
                for k in range(signals):
                    total += probs[k] * product[k]
            out[terminal] = total


@njit(cache=True, nogil=True, fastmath=True)
def _signal_values(
    of_terminal: Array, spans: Array, reaches: Array, terminal_values: Array
) -> Array:
    members, signals = of_terminal.shape[1], reaches.shape[1]
    totals, product = np.zeros(signals), np.empty(signals, np.float32)
    for span in range(len(spans)):
        for terminal in range(spans[span, 0], spans[span, 1]):
            value = terminal_values[terminal]
            if members == 2:
                one, other = of_terminal[terminal, 0], of_terminal[terminal, 1]
                for k in range(signals):
                    totals[k] += value * reaches[one, k] * reaches[other, k]
            else:
                _multiply(of_terminal, terminal, -1, reaches, product)
                for k in range(signals):
                    totals[k] += value * product[k]
    return totals


@njit(cache=True, nogil=True, fastmath=True)
def _add_gains(
    of_terminal: Array,
    spans: Array,
    member: int,
    reaches: Array,
    terminal_values: Array,
    gains: Array,
) -> None:
    members, signals = of_terminal.shape[1], gains.shape[1]
    product = np.empty(signals, np.float32)
    for span in range(len(spans)):
        for terminal in range(spans[span, 0], spans[span, 1]):
            own, value = of_terminal[terminal, member], terminal_values[terminal]
            if members == 2:
                mate = of_terminal[terminal, 1 - member]
                for k in range(signals):
                    gains[own, k] += value * reaches[mate, k]
            else:
                _multiply(of_terminal, terminal, member, reaches, product)
                for k in range(signals):
                    gains[own, k] += value * product[k]


@njit(cache=True, inline="always")
def _multiply(
    of_terminal: Array, terminal: int, left_out: int, reaches: Array, product: Array
) -> None:
    for k in range(len(product)):
        product[k] = 1
    for member in range(of_terminal.shape[1]):
        if member != left_out:
            sequence = of_terminal[terminal, member]
            for k in range(len(product)):
                product[k] *= reaches[sequence, k]


@njit(cache=True, nogil=True, fastmath=True)
def _back_up(
    sequences: Sequences, infosets: Array, factors: Array, plans: Array, values: Array
) -> None:
    signals = values.shape[1]
    mean = np.empty(signals, np.float32)
    for index in range(len(infosets) - 1, -1, -1):
        infoset, factor = infosets[index], factors[index]
        first, end = sequences.first[infoset], sequences.first[infoset + 1]
        parent = sequences.parent[infoset]
        mean[:] = 0
        for sequence in range(first, end):
            for k in range(signals):
                mean[k] += plans[sequence, k] * values[sequence, k]
        for k in range(signals):
            values[parent, k] += mean[k]
        for sequence in range(first, end):
            for k in range(signals):
                values[sequence, k] = (values[sequence, k] - mean[k]) * factor
