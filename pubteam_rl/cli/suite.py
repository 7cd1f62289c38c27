"""A sweep that goes on where it stopped, and ends in one report.

Each run's folder is named for a digest of its settings and of the code, so a later sweep finds
just the runs that it would repeat. Each job leaves a note in its own numbered folder that says
which run is its own.
"""

import hashlib
import json
import sys
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.core.errors import require
from pubteam_rl.core.plugins import targets
from pubteam_rl.core.schema import CONF, Settings
from pubteam_rl.evaluation.dag_size import estimate_edges
from pubteam_rl.games import Game
from pubteam_rl.games.game import describe
from pubteam_rl.reporting.suite_report import Entry, write_suite_report
from pubteam_rl.storage.archive import read_json, write_json
from pubteam_rl.storage.run_folder import (
    FORMAT,
    STRATEGY_FILE,
    Row,
    has_checkpoint,
    holds_run,
    is_finished,
    keep_strategy,
    read_result,
    read_settings,
)
from pubteam_rl.training.config import dotted
from pubteam_rl.training.kinds import kind_of
from pubteam_rl.training.saving import saved_iterations

_NOTE_FILE = "job.json"
_COST_FILE = "cost.json"
_NO_EFFECT = ("wandb.", "train.progress", "resume", "trust")
_LIBRARIES = ("numba", "numpy", "open_spiel", "scipy", "torch")


class Suite(Callback):
    """Hydra calls this before and after the sweep."""

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        for note in Path(config.hydra.sweep.dir).glob(f"*/{_NOTE_FILE}"):
            note.unlink()

    def on_multirun_end(self, config: DictConfig, **_: Any) -> None:
        folder = Path(config.hydra.sweep.dir)
        notes = [read_json(path, FORMAT) for path in folder.glob(f"*/{_NOTE_FILE}")]
        entries = [_entry(folder, note) for note in sorted(notes, key=lambda note: note["job"])]
        if entries:
            print(write_suite_report(entries, folder))
            print(f"\nSaved benchmark.md, benchmark.csv and benchmark.tex in {folder}")


def in_suite() -> bool:
    """Return whether the job's sweep is a suite."""
    return "suite" in HydraConfig.get().callbacks


def run_once(
    folder: Path, settings: Settings, game: Game, train: Callable[[Settings, Path], object]
) -> Path:
    """Train a job's run, go on with it, or find it finished. Return the run's folder."""
    require(not targets(settings), "a suite cannot tell when a user's own code has changed")
    require("tree" in kind_of(game).views, "a suite takes listed games only")
    name, algo = settings["game"].get("id") or describe(game.settings), settings["algo"]["name"]
    run = f"runs/{game.settings['name']}-{algo}-{_digest(settings, game)}"
    sides = both_sides(game)
    size = {
        "sides": "v".join(str(len(side.members)) for side in sides),
        "sequences": sum(int(side.sequences.first[-1]) - 1 for side in sides),
        "dag_edges": sum(map(estimate_edges, sides)),
    }
    note = {"job": HydraConfig.get().job.num, "run": run, "seed": settings["seed"], "size": size}
    write_json(folder / _NOTE_FILE, {"format": FORMAT, "instance": name, "role": algo} | note)

    path = Path(HydraConfig.get().runtime.cwd, HydraConfig.get().sweep.dir, run)
    if not is_finished(path):
        if (path / STRATEGY_FILE).exists() and not has_checkpoint(path):
            keep_strategy(path, saved_iterations(path))  # it can only start again
            (path / STRATEGY_FILE).unlink()
        earlier, started = _cost(path), time.monotonic()
        try:
            train(settings | {"resume": str(path) if holds_run(path) else None}, path)
        finally:
            if holds_run(path):
                seconds = earlier.get("job_seconds", 0) + time.monotonic() - started
                peak = max(earlier.get("peak_mb", 0), _peak_megabytes())
                cost = {"format": FORMAT, "job_seconds": seconds, "peak_mb": peak}
                write_json(path / _COST_FILE, cost)
    return path


def _digest(settings: Settings, game: Game) -> str:
    shaping = {k: v for k, v in dotted(settings).items() if not k.startswith(_NO_EFFECT)}
    stated = [shaping, game.fingerprint, [version(name) for name in _LIBRARIES]]
    digest = hashlib.sha256(json.dumps(stated, sort_keys=True).encode())
    sources = Path(__file__).parents[1].rglob("*.py")
    for path in sorted([*sources, *(CONF / "algo").rglob("*.yaml")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _cost(run: Path) -> Row:
    return read_json(run / _COST_FILE, FORMAT) if (run / _COST_FILE).exists() else {}


def _peak_megabytes() -> float:
    if sys.platform != "linux":  # only there does each job have a process of its own
        return 0.0
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _entry(sweep: Path, note: Row) -> Entry:
    run, result = sweep / note["run"], None
    if is_finished(run):
        method = {"method": read_settings(run)["algo"]["name"]}
        result = read_result(run) | _cost(run) | method
    return Entry(note["instance"], note["seed"], note["role"], note["size"], result)
