"""Training and evaluation from Python."""

from collections.abc import Mapping
from functools import reduce
from pathlib import Path
from typing import Any

from pubteam_rl.algorithms.common.process_group import Context, ProcessGroup
from pubteam_rl.core.algorithm import Algorithm
from pubteam_rl.core.errors import require
from pubteam_rl.core.plugins import TARGET, require_trust
from pubteam_rl.core.schema import Settings, plain
from pubteam_rl.games.game import Game, require_game
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.reporting.standard import standard_reporters
from pubteam_rl.training.caller import leaving_no_trace
from pubteam_rl.training.config import default_settings, dotted, merged, nested, scoring_config
from pubteam_rl.training.kinds import kind_of
from pubteam_rl.training.resuming import on_stored_engine, require_resumed_game, resumed_settings
from pubteam_rl.training.run import Run, run_training
from pubteam_rl.training.teams import with_search


@leaving_no_trace
def train(
    game: Game,
    algo: str | Algorithm | None = None,
    settings: Mapping[str, Any] | None = None,
    folder: str | Path | None = None,
) -> Run:
    """Run an algorithm on a game, as `train.py` does.

    Args:
        algo: the name of one in `conf/algo/`, or your own. By default it is `deep_cfr`, or that
            of the run that is resumed.
        settings: changes to the defaults by their command-line keys, such as
            `{"train.iterations": 100, "seed": 1}`. `{"resume": DIR}` goes on in that folder.
        folder: where to write the run's files. With none, nothing is written or sent to W&B.
    """
    require_game(game)
    require(
        isinstance(algo, str | Algorithm | None),
        f"algo must be a name or an instance of Algorithm, not {algo!r:.80}",
    )
    require(isinstance(settings, Mapping | None), "settings must be a dictionary")
    own = algo if isinstance(algo, Algorithm) else None
    name = type(own).__name__ if own else str(algo or "deep_cfr")
    changes = dotted(plain(settings or {}))
    require(all(k.split(".")[0] != "game" for k in changes), "give game settings to load_game")
    given = list(changes)
    if changes.get("resume") is None:
        defaults = default_settings(game.settings["name"], name)
        chosen = reduce(merged, (nested(*change) for change in changes.items()), defaults)
    else:
        folder = Path(str(changes["resume"])).expanduser()
        chosen, given = resumed_settings(folder, changes)
        game = on_stored_engine(chosen, game)
        require_resumed_game(folder, chosen, game)
        if algo not in (None, "solver"):
            _require_resumed_algorithm(chosen["algo"], name)
        if own is None:
            require_trust(chosen["algo"], chosen["trust"] is True, f"the run in {folder}")
    path = None if folder is None else Path(folder).expanduser()
    run = run_training(chosen, given, game, path, ProcessGroup(), standard_reporters(), own)
    assert run is not None  # a lone process is rank 0
    return run


@leaving_no_trace
def evaluate(
    game: Game,
    strategy: Strategy,
    proof_seconds: float | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Any:
    """Score the team's and the adversary's policy, as `evaluate.py` does.

    Returns the figures as attributes: bounds on a listed game, and estimates on a simulated one.

    Args:
        proof_seconds: short for `evaluation.proof_seconds`.
        settings: changes to `seed`, the `evaluation` group and `search.iterations`, by their
            command-line keys. Search takes that `seed`.
    """
    kind = kind_of(game)
    require(isinstance(settings, Mapping | None), "settings must be a dictionary")
    changes = dotted(plain(settings or {}))
    if proof_seconds is not None:
        changes["evaluation.proof_seconds"] = min(plain(proof_seconds), 1e9)
    search = changes.pop("search.iterations", None)
    for key in changes:
        require(key.split(".")[0] in ("seed", "evaluation"), f"{key} is no setting of evaluate")
    config = scoring_config(reduce(merged, (nested(*change) for change in changes.items()), {}))
    scorer = kind.scorer(config, Context(config.seed, threads=config.train.thread_count))
    return scorer.evaluation(with_search(game, kind.strategy(strategy), search, config.seed))


def _require_resumed_algorithm(stored: Settings, name: str) -> None:
    names = stored["name"], str(stored.get(TARGET)).rpartition(".")[2]
    message = f"a resumed run keeps its settings: algo.name is {names[0]!r}, and cannot be {name!r}"
    require(name in names, message)
