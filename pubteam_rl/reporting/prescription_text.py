"""A reading of a strategy, as text."""

import re

import numpy as np

from pubteam_rl.core.errors import require
from pubteam_rl.evaluation.evaluator import frozen_sides
from pubteam_rl.games import ADVERSARY, Game
from pubteam_rl.policies.holdem_reading import RangeReading, read_ranges
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.policies.prescriptions import Reading, find_decision, read_strategy
from pubteam_rl.training.kinds import kind_of

MOST_PRESCRIPTIONS = 8


def show(game: Game, strategy: Strategy, history: str = "") -> str:
    """Return what `pubteam show` prints for a public history."""
    return format_reading(read_history(game, strategy, history))


def read_history(game: Game, strategy: Strategy, history: str) -> Reading | RangeReading:
    """Read the policy of the side that moves after a public history."""
    require(isinstance(history, str), f'a history is text such as "cr", not {history!r:.80}')
    if "ranges" in (kind := kind_of(game)).views:
        return read_ranges(kind.strategy(strategy), history)
    sides, node = frozen_sides(game, strategy), find_decision(game, history)
    return read_strategy(*sides[game.tree.actor[node] in game.sides[ADVERSARY]], node)


def format_reading(reading: Reading | RangeReading, most: int = MOST_PRESCRIPTIONS) -> str:
    """Lay a reading out as text."""
    lines = [f"History {reading.history!r}: seat {reading.seat} moves.", ""]
    if isinstance(reading, RangeReading):
        return "\n".join(lines + _range_lines(reading, most))
    width = max(len("information set"), *map(len, reading.infosets))
    lines.append(f"{'information set':<{width}}  belief  prescribed")
    rows = reading.infosets, reading.beliefs[reading.seat], reading.actions, reading.probabilities
    for label, belief, actions, probabilities in zip(*rows, strict=True):
        given = "  ".join(f"{a} {p:.3f}" for a, p in zip(actions, probabilities, strict=True) if a)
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


def _range_lines(reading: RangeReading, most: int) -> list[str]:
    """Give a line for each hand, with a column for each of the likeliest signals."""
    if not reading.signals.any():
        return ["The side's own choices rule this history out."]
    letters, several = reading.actions[0], len(reading.signals) > 1
    shown = sorted(np.argsort(-reading.signals, kind="stable")[: most * several])
    head = ["hand", "belief", *letters, *(f"signal {s + 1}" for s in shown)]
    table = [head, [""] * (2 + len(letters)) + [f"({reading.signals[s]:.3f})" for s in shown]]
    for hand, belief in enumerate(reading.beliefs[reading.seat]):
        overall = [f"{p:.3f}" if belief else "-" for p in reading.probabilities[hand]]
        each = [
            "-" if np.isnan(mix[0]) else "/".join(f"{100 * p:.0f}" for p in mix)
            for mix in reading.by_signal[shown, hand]
        ]
        table.append([reading.infosets[hand], f"{belief:.3f}", *overall, *each])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table if any(row)]
    note = (
        f"Under each signal, with its probability here: percentages of {'/'.join(letters)}, "
        "or - if it rules the hand out."
    )
    return lines + ["", note] * several


def for_terminal(text: str) -> str:
    """Keep a game's labels from steering the terminal."""
    return re.sub(r"[\0-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)
