"""Compiled moves on one pure joint plan: best responses in turn, and perturbations.

Members who take turns to best-respond stop at the first convention that they share, as nobody can
give an unused action a meaning alone. A *perturbation* makes one member change its play for no
reason, and lets the others answer first.

A plan here is `choices` [I]: the sequence that is taken at each information set.
"""

from typing import NamedTuple

import numpy as np

from pubteam_rl.beliefs.sequences import EMPTY, Sequences
from pubteam_rl.core.arrays import Array, starts
from pubteam_rl.core.jit import njit

_ROUNDS = 50


class Board(NamedTuple):
    """What the moves read, for M members, I information sets, Q sequences and Z terminals.

    A pure plan reaches few terminals. So each member has them grouped by the next member's
    sequence, and its best response visits only the groups that this one plays.
    """

    sequences: Sequences
    infoset: Array  # [Q] each sequence's
    first_at_node: Array  # [I] the first information set at the same public node
    end_at_node: Array  # [I]
    first_terminal: Array  # [M, Q + 1] the groups
    of_terminal: Array  # [M, Z, M]
    values: Array  # [M, Z]


class Scratch(NamedTuple):
    """Room for a best response. `gains` and `touched` are all zero between calls."""

    gains: Array  # [Q]
    touched: Array  # [I]
    played: Array  # [Q]
    listed: Array  # [I + 1]


def make_board(sequences: Sequences, terminal_values: Array) -> tuple[Board, Scratch]:
    """Arrange what each terminal is worth [Z] for the search."""
    count, infosets = int(sequences.first[-1]), len(sequences.parent)
    alone = sequences.of_terminal.shape[1] == 1
    groups = np.roll(sequences.of_terminal, -1, axis=1).T * (not alone)
    order = np.argsort(groups, axis=1, kind="stable")
    board = Board(
        sequences,
        np.arange(-1, infosets, dtype=np.int32).repeat(np.diff(sequences.first, prepend=EMPTY)),
        np.searchsorted(sequences.node, sequences.node),
        np.searchsorted(sequences.node, sequences.node, side="right"),
        np.array([starts(np.bincount(group, minlength=count)) for group in groups]),
        np.ascontiguousarray(sequences.of_terminal[order]),
        np.ascontiguousarray(terminal_values[order]),
    )
    flags = np.zeros(infosets, np.bool_), np.zeros(count, np.bool_)
    return board, Scratch(np.zeros(count), *flags, np.zeros(infosets + 1, np.int32))


@njit(cache=True)
def _mark_played(sequences: Sequences, choices: Array, member: int, scratch: Scratch) -> int:
    """Mark the sequences that their owners play. List a member's, and return how many they are."""
    played, listed, parent, owner = (
        scratch.played,
        scratch.listed,
        sequences.parent,
        sequences.member,
    )
    played[:] = False
    played[EMPTY], listed[0], count = True, EMPTY, 1
    for infoset in range(len(choices)):
        if played[parent[infoset]]:
            played[choices[infoset]] = True
            if owner[infoset] == member:
                listed[count], count = choices[infoset], count + 1
    return count


@njit(cache=True)
def _respond(board: Board, choices: Array, member: int, scratch: Scratch) -> float:
    """Make a member's choices a best response, and return what the plan then earns."""
    sequences, members = board.sequences, len(board.values)
    gains, touched, played, listed = scratch
    first_terminal, of_terminal, values = (
        board.first_terminal[member],
        board.of_terminal[member],
        board.values[member],
    )
    infoset_of, first, parent = board.infoset, sequences.first, sequences.parent
    for k in range(_mark_played(sequences, choices, (member + 1) % members, scratch)):
        for terminal in range(first_terminal[listed[k]], first_terminal[listed[k] + 1]):
            reached = True
            for other in range(members if members > 2 else 0):
                reached &= other == member or played[of_terminal[terminal, other]]
            if reached:
                own = of_terminal[terminal, member]
                gains[own] += values[terminal]
                if own != EMPTY:
                    touched[infoset_of[own]] = True
    for infoset in range(len(choices) - 1, -1, -1):
        if touched[infoset]:
            best = choices[infoset]  # ties keep the old choice
            most = gains[best]
            for sequence in range(first[infoset], first[infoset + 1]):
                if gains[sequence] > most:
                    best, most = sequence, gains[sequence]
                gains[sequence] = 0.0
            choices[infoset], touched[infoset] = best, False
            gains[parent[infoset]] += most
            if parent[infoset] != EMPTY:
                touched[infoset_of[parent[infoset]]] = True
    value, gains[EMPTY] = gains[EMPTY], 0.0
    return value


@njit(cache=True)
def settle(board: Board, choices: Array, opener: int, noise: float, scratch: Scratch) -> float:
    """Let the members respond in turn until none gains more than `noise`. Return the value."""
    members = len(board.values)
    value, content = -np.inf, 0
    for turn in range(_ROUNDS * members):
        before, value = value, _respond(board, choices, (opener + turn) % members, scratch)
        content = content + 1 if value <= before + noise else 1
        if content == members:
            break
    return value


@njit(cache=True)
def _list_met(board: Board, choices: Array, scratch: Scratch) -> Array:
    """Return the information sets that occur when the plan is played."""
    sequences, played = board.sequences, scratch.played
    first_terminal, of_terminal, members = (
        board.first_terminal[0],
        board.of_terminal[0],
        len(board.values),
    )
    met = np.zeros(len(choices), np.bool_)
    for k in range(_mark_played(sequences, choices, 1 % members, scratch)):
        for terminal in range(
            first_terminal[scratch.listed[k]], first_terminal[scratch.listed[k] + 1]
        ):
            reached = True
            for member in range(members):
                reached &= played[of_terminal[terminal, member]]
            for member in range(members if reached else 0):
                sequence = of_terminal[terminal, member]
                while sequence != EMPTY and not met[board.infoset[sequence]]:
                    met[board.infoset[sequence]] = True
                    sequence = sequences.parent[board.infoset[sequence]]
    return np.flatnonzero(met)


@njit(cache=True)
def _perturb(board: Board, choices: Array, infoset: int, rng: np.random.Generator) -> None:
    """Change the action at an information set, and maybe at others of its public node."""
    first = board.sequences.first
    actions = first[infoset + 1] - first[infoset]
    old = choices[infoset] - first[infoset]
    new = (old + 1 + int(rng.random() * (actions - 1))) % actions
    kind = rng.random()
    for other in range(board.first_at_node[infoset], board.end_at_node[infoset]):
        if first[other + 1] - first[other] == actions:
            action = choices[other] - first[other]
            if kind < 0.25:  # the two actions swap their meanings
                action = new if action == old else old if action == new else action
            elif kind < 0.5 and action == old and rng.random() < 0.5:  # one meaning is split
                action = new
            choices[other] = first[other] + action
    choices[infoset] = first[infoset] + new


@njit(cache=True)
def walk(
    board: Board,
    choices: Array,
    value: float,
    perturbations: int,
    noise: float,
    scratch: Scratch,
    rng: np.random.Generator,
) -> float:
    """Perturb a settled plan, which earns `value`, and keep each result that is no worse.

    Equal results count, as they change the play that is never met, and so what later perturbations
    find.
    """
    met, trial = _list_met(board, choices, scratch), choices.copy()
    for _ in range(perturbations if len(met) else 0):
        infoset = met[int(rng.random() * len(met))]
        _perturb(board, trial, infoset, rng)
        earned = settle(board, trial, board.sequences.member[infoset] + 1, noise, scratch)
        if earned < value - noise:
            _copy(choices, trial)
        else:
            _copy(trial, choices)
            value, met = earned, _list_met(board, choices, scratch)
    return value


@njit(cache=True)
def _copy(source: Array, target: Array) -> None:
    for k in range(len(source)):  # numba's slice assignment is many times slower
        target[k] = source[k]
