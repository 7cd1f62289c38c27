"""Every method's team against every method's adversary, for a sweep's report."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from pubteam_rl.core.console import Heartbeat
from pubteam_rl.evaluation.matches import match
from pubteam_rl.policies.bots import Team
from pubteam_rl.reporting import numerals
from pubteam_rl.training.teams import load_strategy, teams_of

HANDS = 10_000  # in a cell of a simulated game's table, shared among its pairs of runs
MOST_HANDS = 90_000  # in a whole table
MOST_ROWS = 8
MOST_RUNS = 16
_LINE_SECONDS = 3.0


def capped(methods: Mapping[str, Sequence[Path]]) -> dict[str, Sequence[Path]]:
    """Return the first runs of the first methods, since the matches grow with their square."""
    names = list(methods)[:MOST_ROWS]
    return {name: methods[name][: MOST_RUNS // len(names)] for name in names}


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
    hands = min(HANDS, MOST_HANDS // len(loaded) ** 2)
    heartbeat, total = Heartbeat(_LINE_SECONDS), sum(map(len, loaded)) ** 2
    progress = map(heartbeat, (f"Cross-play: {k} of {total} matches played" for k in range(total)))
    cells = [[_cell(rows, columns, hands, progress) for columns in loaded] for rows in loaded]
    form = numerals.layout([value for row in cells for value, _ in row], 5)
    return [
        [numerals.estimate(value, error) if error else format(value, form) for value, error in row]
        for row in cells
    ]


def _cell(
    rows: list[list[Team]], columns: list[list[Team]], hands: int, progress: Iterator[None]
) -> tuple[float, float]:
    """Each pair has deals of its own, so their errors average out. All cells share those deals."""
    pairs, played = list(itertools.product(rows, columns)), []
    for seed, (own, other) in enumerate(pairs):
        next(progress)
        played.append(match(own[0], other[1], max(hands // len(pairs), 100), seed))
    error = np.linalg.norm([outcome.team_value_error for outcome in played]) / len(pairs)
    return float(np.mean([outcome.team_value for outcome in played])), float(error)
