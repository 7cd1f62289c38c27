"""A reading of a strategy, as text."""

import re

from pubteam_rl.core.errors import require
from pubteam_rl.evaluation.evaluator import frozen_sides
from pubteam_rl.games import ADVERSARY, Game
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.policies.prescriptions import Reading, find_decision, read_strategy

MOST_PRESCRIPTIONS = 8


def show(game: Game, strategy: Strategy, history: str = "") -> str:
    """Return what `pubteam show` prints for a public history."""
    return format_reading(read_history(game, strategy, history))


def read_history(game: Game, strategy: Strategy, history: str) -> Reading:
    """Read the policy of the side that moves after a public history."""
    require(isinstance(history, str), f'a history is text such as "cr", not {history!r:.80}')
    sides, node = frozen_sides(game, strategy), find_decision(game, history)
    return read_strategy(*sides[game.tree.actor[node] in game.sides[ADVERSARY]], node)


def format_reading(reading: Reading, most: int = MOST_PRESCRIPTIONS) -> str:
    """Lay a reading out as text."""
    lines = [f"History {reading.history!r}: seat {reading.seat} moves.", ""]
    width = max(len("information set"), *map(len, reading.infosets))
    lines.append(f"{'information set':<{width}}  belief  prescribed")
    rows = reading.infosets, reading.beliefs[reading.seat], reading.actions, reading.chances
    for label, belief, actions, chances in zip(*rows, strict=True):
        given = "  ".join(f"{a} {p:.3f}" for a, p in zip(actions, chances, strict=True) if a)
        lines.append(f"{label:<{width}}  {belief:6.3f}  {given if belief else 'ruled out'}")
    for seat, belief in reading.beliefs.items():
        if seat != reading.seat:
            names = reading.states(seat)
            width = max(map(len, names))
            lines += ["", f"Belief over seat {seat}'s private states:"]
            lines += [f"  {name:<{width}}  {p:.3f}" for name, p in zip(names, belief, strict=True)]
    if len(reading.beliefs) > 1:
        lines += [
            "",
            "Likeliest prescriptions, with an action for each row above (- if ruled out):",
        ]
        lines += [f"  {p:.3f}  {' '.join(words)}" for p, words in reading.prescriptions[:most]]
        lines += [
            "These shares are approximate: the strategy has too many plans."
        ] * reading.rounded
    return "\n".join(map(for_terminal, lines))


def for_terminal(text: str) -> str:
    """Keep a game's labels from steering the terminal."""
    return re.sub(r"[\0-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)
