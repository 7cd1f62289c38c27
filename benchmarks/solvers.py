"""The exact solver's speed and memory."""

import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import ROOT, Figures, alone, print_table
from pubteam_rl import Algorithm, load_game
from pubteam_rl.algorithms.common.process_group import ProcessGroup
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.storage.archive import read_json
from pubteam_rl.training.algorithms import set_up, warm_up
from pubteam_rl.training.config import default_settings, parse_run
from pubteam_rl.training.scorer import ListedScorer
from pubteam_rl.training.variants import resolve

QUIET = {"train.progress": False, "baseline.seconds": 0}
PAPER: dict[str, dict[str, Any]] = {
    "Kuhn": {"name": "kuhn"},
    "Leduc": {"name": "leduc"},
    "Leduc, 2 ranks, 2 raises": {"name": "leduc", "ranks": 2, "raises": 2},
}
_COMMANDS = [
    "game=kuhn game.ranks=6 game.adversary=2 train.target=1e-4",
    "game=kuhn game.ranks=8 game.adversary=2 train.target=1e-3",
    "game=leduc game.ranks=5 train.target=1e-3",
    "game=leduc game.ranks=4 game.suits=2 game.raises=2 train.target=1e-3",
]


def with_defaults(
    algo: str,
    game: dict[str, Any],
    head: str = "autoregressive",
    threads: int = 1,
    changes: dict[str, Any] | None = None,
) -> tuple[Evaluator, Algorithm]:
    """Return an algorithm with its default settings, compiled and ready to time."""
    loaded, settings = load_game(**game), default_settings(game["name"], algo)
    settings["algo"] |= ({"head": head} if "head" in settings["algo"] else {}) | (changes or {})
    settings["train"]["threads"] = threads
    config = parse_run(resolve(settings, [], loaded))
    warm_up(config, loaded)
    algorithm, scorer = set_up(config, loaded, ProcessGroup())
    assert isinstance(scorer, ListedScorer)
    return scorer.evaluator, algorithm


def run_command(*arguments: str) -> Figures:
    """Time `python ARGUMENTS` in a scratch folder, and add its result's figures."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.monotonic()
        line = [sys.executable, *arguments, f"hydra.run.dir={folder}"]
        subprocess.run(line, check=True, cwd=ROOT, capture_output=True)
        whole = time.monotonic() - start
        result = read_json(Path(folder) / "result.json", 1)
    keys = "seconds", "iterations", "exploitability"
    return {"whole command": whole} | {key: result[key] for key in keys}


def commands() -> None:
    """Time whole `algo=cfr` commands, from start-up and building to the plot and W&B offline."""
    start = "train.py", "algo=cfr", "wandb.mode=offline"
    run_command(*start, *_COMMANDS[0].split())  # warms the caches
    print_table((line, alone(partial(run_command, *start, *line.split()))) for line in _COMMANDS)


def _per_edge(game: dict[str, Any]) -> Figures:
    evaluator, solver = with_defaults("cfr", game)
    graphs = [dag.graph for dag in evaluator.dags]
    edges = sum(len(graph.target) for graph in graphs)
    # What plain CFR works on: the graph, three tables by slot, and a value by vertex.
    size = sum(4 * len(g.target) + 28 * len(g.is_action) + 12 * len(g.first_slot) for g in graphs)
    memory, passes = np.ones(size // 8), 20

    def nanoseconds(work: Any) -> float:
        start = time.perf_counter()
        for _ in range(passes):
            work()
        return (time.perf_counter() - start) / passes / edges * 1e9

    nanoseconds(solver.advance)  # the first iterations reach everything, which later ones do not
    plain = partial(np.negative, memory, out=memory)
    rounds = [(nanoseconds(solver.advance), nanoseconds(plain)) for _ in range(5)]
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    return {"edges": edges, "ns an edge": ours, "plain pass": theirs, "ratio": ours / theirs}


def edges() -> None:
    """Time a CFR iteration per DAG edge, in turns with a read-and-write pass over its tables."""
    games = {f"Leduc, {n} ranks": {"name": "leduc", "ranks": n} for n in (4, 5, 6)}
    games |= {f"Kuhn, {n} ranks": {"name": "kuhn", "ranks": n, "adversary": 2} for n in (7, 8, 9)}
    print_table((name, alone(partial(_per_edge, game))) for name, game in games.items())
