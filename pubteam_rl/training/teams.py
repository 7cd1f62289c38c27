"""Take a trained strategy out of storage to play it, or export it."""

from pathlib import Path
from typing import Any, Literal

from pubteam_rl.core.errors import require
from pubteam_rl.core.schema import convert
from pubteam_rl.evaluation.evaluator import Evaluation, Evaluator
from pubteam_rl.games import Game
from pubteam_rl.games.game import SIDE_NAMES, describe
from pubteam_rl.policies.bots import Team
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.storage.plan_reader import load_export
from pubteam_rl.storage.plan_writer import export_strategy
from pubteam_rl.storage.run_folder import locate_strategy
from pubteam_rl.storage.strategy_file import load_run
from pubteam_rl.storage.user_paths import output_file, user_path
from pubteam_rl.training.kinds import kind_of

SideName = Literal["team", "adversary"]


def load_team(
    source: str | Path | Strategy,
    side: SideName = "team",
    game: Game | None = None,
    trust: bool = False,
    network: Any = None,
) -> Team:
    """Return one side of a strategy, ready to play the original game.

    Args:
        source: a run's folder, an exported file, or a strategy such as `run.strategy`.
        game: needed with a strategy, and for a game that was written in Python.
        trust: lets a stored file import the code that its game names.
        network: as for `load_run`.
    """
    index = SIDE_NAMES.index(convert(SideName, side, "side"))
    if isinstance(source, tuple | list):
        require(game is not None, "a strategy does not hold its game: pass game= too")
        assert game is not None
        teams = teams_of(game, source)
    else:
        teams = teams_of(*load_strategy(source, game, trust, network))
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
