"""Every method's team against every method's adversary, for a sweep's report."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from pubteam_rl.evaluation.matches import match
from pubteam_rl.policies.bots import Team
from pubteam_rl.reporting import numerals
from pubteam_rl.storage.teams import load_strategy, teams_of

HANDS = 10_000  # in a cell of a simulated game's table, shared among its pairs of runs


def cross_play(methods: Mapping[str, Sequence[Path]]) -> list[list[str]]:
    """Return the team's payoff for each method's team (a row) and adversary (a column).

    The runs are of one game. A cell is the mean over all pairs of the two methods' runs.
    """
    game, loaded = None, []
    for folders in methods.values():
        sides = []
        for folder in folders:
            game, strategy = load_strategy(folder, game, trust=False)
            sides.append(teams_of(game, strategy))
        loaded.append(sides)
    cells = np.array([[_cell(rows, columns) for columns in loaded] for rows in loaded])
    form = numerals.layout(cells[:, :, 0].ravel().tolist(), 5)
    return [
        [numerals.estimate(value, error) if error else format(value, form) for value, error in row]
        for row in cells.tolist()
    ]


def _cell(rows: list[list[Team]], columns: list[list[Team]]) -> tuple[float, float]:
    """Each pair has deals of its own, so their errors average out. All cells share those deals."""
    pairs = list(itertools.product(rows, columns))
    hands = max(HANDS // len(pairs), 100)
    played = [match(own[0], other[1], hands, seed) for seed, (own, other) in enumerate(pairs)]
    error = np.linalg.norm([outcome.team_value_error for outcome in played]) / len(pairs)
    return float(np.mean([outcome.team_value for outcome in played])), float(error)
