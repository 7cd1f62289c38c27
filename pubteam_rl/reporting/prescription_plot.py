"""A picture of what a strategy prescribes at one public history."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from pubteam_rl.policies.holdem_reading import RangeReading
from pubteam_rl.policies.prescriptions import Reading
from pubteam_rl.reporting.plots import (
    LINE_HEIGHT,
    add_key,
    add_title,
    colour,
    drawing,
    key_height,
    printable,
)

_MOST_LABELS = 60
_LABEL_LENGTH = 36
_BELIEF_COLOUR = "#444444"


def draw_reading(path: Path, reading: Reading | RangeReading) -> None:
    """Draw what each private state is prescribed, beside each member's belief."""
    names = np.array(reading.actions, object)
    actions = list(filter(None, dict.fromkeys(names.ravel())))
    states = max(map(len, reading.beliefs.values()))
    height = 1.6 + 1.3 * LINE_HEIGHT * min(states, _MOST_LABELS) + key_height(actions)
    with drawing(path, height) as figure:
        widths = [2] + [1] * len(reading.beliefs)
        given, *beliefs = figure.subplots(1, len(widths), width_ratios=widths)
        rows, left, key = np.arange(len(names)), np.zeros(len(names)), {}
        for number, action in enumerate(actions):
            share = (reading.probabilities * (names == action)).sum(axis=1)
            given.barh(rows, share, left=left, color=colour(number))
            key[f"action {action}"] = Patch(color=colour(number))
            left = left + share
        _name_rows(given, reading.infosets)
        given.set(xlabel="probability prescribed", xlim=(0, 1))
        for axes, (seat, belief) in zip(beliefs, reading.beliefs.items(), strict=True):
            axes.barh(np.arange(len(belief)), belief, color=_BELIEF_COLOUR)
            axes.set(xlabel="probability", ylabel=f"seat {seat}'s state")
            _name_rows(axes, reading.states(seat))
        add_key(figure, key | {"the side's belief": Patch(color=_BELIEF_COLOUR)})
        add_title(figure, f"History {reading.history!r}: seat {reading.seat} moves")


def _name_rows(axes: Axes, names: list[str]) -> None:
    rows = range(0, len(names), -(-len(names) // _MOST_LABELS))
    axes.set_yticks(rows, [printable(names[row], _LABEL_LENGTH) for row in rows], parse_math=False)
    axes.set_ylim(len(names) - 0.5, -0.5)
