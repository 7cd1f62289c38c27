"""Take a trained strategy out of storage to play it, or export it."""

import logging
from pathlib import Path
from typing import Any, Literal

from pubteam_rl.core.errors import require
from pubteam_rl.core.schema import convert, plain
from pubteam_rl.evaluation.evaluator import Evaluation, Evaluator
from pubteam_rl.games import Game
from pubteam_rl.games.game import SIDE_NAMES, describe
from pubteam_rl.policies.bots import Team
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.storage.plan_reader import load_export
from pubteam_rl.storage.plan_writer import export_strategy
from pubteam_rl.storage.run_folder import locate_strategy, read_settings
from pubteam_rl.storage.strategy_file import load_run
from pubteam_rl.storage.user_paths import output_file, user_path
from pubteam_rl.training.kinds import kind_of

SideName = Literal["team", "adversary"]
log = logging.getLogger(__name__)


def load_team(
    source: str | Path | Strategy,
    side: SideName = "team",
    game: Game | None = None,
    trust: bool = False,
    network: Any = None,
    search: int | None = None,
) -> Team:
    """Return one side of a strategy, ready to play the original game.

    Args:
        source: a run's folder, an exported file, or a strategy such as `run.strategy`.
        game: needed with a strategy, and for a game that was written in Python.
        trust: lets a stored file import the code that its game names.
        network: as for `load_run`.
        search: with a real deck, the iterations for which the team re-solves each subgame.
    """
    index = SIDE_NAMES.index(convert(SideName, side, "side"))
    if isinstance(source, tuple | list):
        require(game is not None, "a strategy does not hold its game: pass game= too")
        assert game is not None
        strategy, run = source, None
    else:
        (game, strategy), run = load_strategy(source, game, trust, network), source
    teams = teams_of(game, with_search(game, strategy, search, run))
    if search and side != "team":
        log.warning("Only the team searches: the adversary plays its stored strategy")
    require(teams[index].seats, f"{describe(teams[index].source.settings)} has no {side}")
    return teams[index]


def load_strategy(
    source: str | Path, game: Game | None, trust: bool, network: Any = None
) -> tuple[Game, Strategy]:
    """Return the game and strategy of a run's folder or an exported file."""
    path = user_path(source)
    require(path.exists(), f"{path} does not exist: give a run's folder or an exported file")
    if locate_strategy(path)[0].is_dir():
        return load_run(path, game, trust, network)
    return load_export(path, game, trust)


def with_search(game: Game, strategy: Any, iterations: Any, seed: int | str | Path | None) -> Any:
    """Return the strategy with its team re-solving, or as it is for no iterations.

    `seed` may be a run, whose own seed is taken, so that all who open it agree. None stands for 0.
    """
    count = 0 if iterations is None else convert(int, plain(iterations), "search")
    require(count >= 0, f"search takes at least 0 iterations, not {count}")
    if count == 0:
        return strategy
    if isinstance(seed, str | Path):
        folder = locate_strategy(user_path(seed))[0]
        stored: Any = read_settings(folder).get("seed") if folder.is_dir() else 0
        require(type(stored) is int and stored >= 0, f"the run in {folder} has no seed for search")
        seed = int(stored)
    return kind_of(game).searching(strategy, count, seed or 0)


def teams_of(game: Game, strategy: Any) -> list[Team]:
    """Return the team, then the adversary."""
    return kind_of(game).teams(strategy)


def export(
    game: Game, strategy: Strategy, path: str | Path, proof_seconds: float = 60.0
) -> Evaluation:
    """Write a strategy as weighted plans in JSON, and return the scores of the file's own plans."""
    path = output_file(path, ".json")
    team, adversary = kind_of(game).exported(strategy)
    path.parent.mkdir(parents=True, exist_ok=True)
    return export_strategy(path, Evaluator(game), (team, adversary), proof_seconds)
