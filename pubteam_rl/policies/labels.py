"""A side's information sets in the original game's words."""

import numpy as np

from pubteam_rl.beliefs.side import Side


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
