"""Training and evaluation from Python."""

from collections.abc import Mapping
from functools import reduce
from pathlib import Path
from typing import Any

from pubteam_rl.algorithm import Algorithm
from pubteam_rl.app.config import default_settings, merged, nested
from pubteam_rl.app.resuming import resumed_settings
from pubteam_rl.app.session import Run, run_training
from pubteam_rl.env.policy import Strategy
from pubteam_rl.errors import require
from pubteam_rl.exact.evaluation import Evaluation, Evaluator
from pubteam_rl.games import Game
from pubteam_rl.learners.cluster import Cluster


def train(
    game: Game,
    algo: str | Algorithm = "deep_cfr",
    settings: Mapping[str, Any] | None = None,
    folder: str | Path | None = None,
) -> Run:
    """Run an algorithm on a game, as `train.py` does.

    Args:
        algo: the name of one in `conf/algo/`, or your own.
        settings: changes to the defaults by their command-line keys, such as
            `{"train.iterations": 100, "seed": 1}`. `{"resume": DIR}` goes on in that folder.
        folder: where to write the run's files. With none, nothing is written or sent to W&B.
    """
    name = algo if isinstance(algo, str) else type(algo).__name__
    changes = [nested(key, value) for key, value in (settings or {}).items()]
    require(not any("game" in change for change in changes), "give game settings to load_game")
    chosen = reduce(merged, changes, default_settings(game.settings["name"], name))
    if chosen["resume"] is not None:
        folder = Path(chosen["resume"])
        chosen = resumed_settings(folder, settings or {})
    path = None if folder is None else Path(folder)
    run = run_training(chosen, game, path, Cluster(), None if isinstance(algo, str) else algo)
    assert run is not None  # a lone process is rank 0
    return run


def evaluate(game: Game, strategy: Strategy, proof_seconds: float = 60.0) -> Evaluation:
    """Score the team's and the adversary's policy, as `evaluate.py` does."""
    return Evaluator(game).evaluate(strategy, proof_seconds)
