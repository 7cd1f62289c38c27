"""The finished runs under some folders, grouped by game and method."""

import logging
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pubteam_rl.errors import require
from pubteam_rl.games.game import describe
from pubteam_rl.schema import Settings
from pubteam_rl.storage import run_folder
from pubteam_rl.storage.archive import DamagedFileError
from pubteam_rl.storage.run_folder import Row
from pubteam_rl.training.config import dotted

_LIMITS = ("seconds", "iterations", "target")
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FinishedRun:
    """A run's folder, with its run.json, result.json and metrics.jsonl."""

    folder: Path
    settings: Settings
    result: Row
    rows: list[Row]

    @property
    def recipe(self) -> Settings:
        """All that shapes the outcome, other than the game and the seed."""
        limits = {f"train.{key}": self.settings["train"][key] for key in _LIMITS}
        return dotted(self.settings["algo"]) | limits


# For each game, the runs of each method.
Groups = dict[str, dict[str, list[FinishedRun]]]


def grouped_runs(sweeps: list[Path]) -> Groups:
    """Return the runs, pooled where they differ in nothing but the seed."""
    by_game = defaultdict(list)
    for run in _collect(sweeps):
        by_game[describe(run.settings["game"])].append(run)
    groups: Groups = {}
    for game, own in by_game.items():
        for run in own:
            name = run.recipe["name"]
            peers = [other.recipe for other in own if other.recipe["name"] == name]
            varied = [k for k, v in run.recipe.items() if any(peer.get(k) != v for peer in peers)]
            label = " ".join([name, *(f"{key}={run.recipe[key]}" for key in varied)])
            groups.setdefault(game, {}).setdefault(label, []).append(run)
    return groups


def _collect(sweeps: list[Path]) -> list[FinishedRun]:
    for sweep in sweeps:
        require(sweep.is_dir(), f"{sweep} is not a folder")
    found = {p.parent.resolve() for sweep in sweeps for p in sweep.rglob(run_folder.SETTINGS_FILE)}
    runs = []
    for folder in sorted(found, key=lambda path: (len(str(path)), path)):
        try:
            result = run_folder.read_result(folder)
            settings, rows = run_folder.read_settings(folder), run_folder.read_metrics(folder)
            runs.append(FinishedRun(folder, settings, result, rows))
        except DamagedFileError:
            log.warning("Left out %s, which is unfinished or damaged", folder)
    require(runs, f"no finished run under {', '.join(map(str, sweeps))}")
    return runs


def statistics(runs: list[FinishedRun], key: str) -> tuple[float | None, float | None]:
    """Return a figure's mean and standard deviation, as far as the runs give them."""
    values = [run.result[key] for run in runs if run.result.get(key) is not None]
    if len(values) < len(runs):
        return None, None
    return float(np.mean(values)), float(np.std(values, ddof=1)) if len(values) > 1 else None
