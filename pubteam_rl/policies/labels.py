"""A side's information sets in the original game's words."""

from collections import Counter, deque

import numpy as np

from pubteam_rl.beliefs.side import Side
from pubteam_rl.games import Game


def infoset_labels(side: Side) -> list[tuple[int, str, list[str]]]:
    """Return the seat, name and legal actions' names of each of `side.sequences`' infosets."""
    game, sequences, tree = side.game, side.sequences, side.game.tree
    labels = []
    for node, state in zip(sequences.node.tolist(), sequences.state.tolist(), strict=True):
        seat = int(tree.actor[node])
        actions = np.flatnonzero(tree.legal[tree.first_state[node, seat] + state]).tolist()
        names = [game.action_label(node, state, action) for action in actions]
        labels.append((seat, game.infoset_label(node, state), names))
    return labels


def state_labels(game: Game, node: int, seat: int) -> list[str]:
    """Name a seat's private states at a node. Their order means nothing to a reader.

    A seat that is not to move has no information set here. Each of its states gets the first of
    these that no other has: the set of its last choice, that with the action, the set of its next.
    """
    count = game.tree.num_states[node, seat]
    if game.tree.actor[node] == seat:
        return [game.infoset_label(node, state) for state in range(count)]
    last = _last_choices(game, node, seat)
    names: dict[int, str] = {}
    for naming in (
        {state: f"{label} → {action}" for state, (label, action) in last.items()},
        {state: label for state, (label, _) in last.items()},
    ):
        uses = Counter(naming.values())
        names |= {state: name for state, name in naming.items() if uses[name] == 1}
    names |= _next_choices(game, node, seat, set(range(count)) - names.keys())
    for state in set(range(count)) - names.keys():
        start = " → ".join(last[state]) if state in last else "(no choice)"
        names[state] = start + f" #{state + 1}" * int(count > 1)
    return [names[state] for state in range(count)]


def _last_choices(game: Game, node: int, seat: int) -> dict[int, tuple[str, str]]:
    """Return the information set and action of the last choice behind each state that has one."""
    tree, found = game.tree, {}
    origins = {state: state for state in range(tree.num_states[node, seat])}
    while origins and node > 0:
        first, node = tree.first_state[node, seat], int(tree.parent[node])
        steps, origins = origins, {}
        for state, own in steps.items():
            source, action = int(tree.source[first + own]), int(tree.need[first + own])
            if tree.num_legal[tree.first_state[node, seat] + source] > 1:
                names = game.infoset_label(node, source), game.action_label(node, source, action)
                found[state] = names
            else:
                origins[state] = source
    return found


def _next_choices(game: Game, node: int, seat: int, wanted: set[int]) -> dict[int, str]:
    """Return the nearest information set at which each of some states can come to choose."""
    tree = game.tree
    found: dict[int, str] = {}
    waiting = deque([(node, {state: state for state in wanted})])
    while waiting and len(found) < len(wanted):
        node, origins = waiting.popleft()
        for own, state in origins.items():
            if state not in found and tree.num_legal[tree.first_state[node, seat] + own] > 1:
                found[state] = game.infoset_label(node, own)
        origins = {own: state for own, state in origins.items() if state not in found}
        for child in range(tree.first_child[node], tree.first_child[node + 1]):
            if origins and tree.active[child, seat]:
                sources = tree.source[tree.first_state[child, seat] :]
                own_sources = enumerate(sources[: tree.num_states[child, seat]].tolist())
                waiting.append((child, {k: origins[s] for k, s in own_sources if s in origins}))
    return found
