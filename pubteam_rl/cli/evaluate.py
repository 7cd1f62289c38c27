"""The `pubteam-evaluate` command."""

import logging
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from hydra.utils import to_absolute_path
from omegaconf import DictConfig

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.cli import hydra_edge
from pubteam_rl.cli.sweeps import require_objective
from pubteam_rl.core import deadline
from pubteam_rl.core.errors import require
from pubteam_rl.core.plugins import require_trust
from pubteam_rl.core.schema import Settings, at_least, between, parse
from pubteam_rl.core.threads import usable_cores
from pubteam_rl.evaluation.matches import match
from pubteam_rl.evaluation.opponents.catalog import REFERENCES
from pubteam_rl.games import TEAM, Game
from pubteam_rl.games.custom import game_from_settings
from pubteam_rl.games.game import describe
from pubteam_rl.policies.bots import Team
from pubteam_rl.reporting import numerals
from pubteam_rl.reporting.match_summary import match_figures, match_summary
from pubteam_rl.reporting.series import gap_key
from pubteam_rl.reporting.summary import summary
from pubteam_rl.storage.plan_reader import load_export
from pubteam_rl.storage.run_folder import (
    RESULT_FILE,
    Row,
    holds_run,
    locate_strategy,
    read_settings,
    write_result,
)
from pubteam_rl.storage.strategy_file import StoredStrategy, read_strategy_file
from pubteam_rl.storage.user_paths import output_file, user_path
from pubteam_rl.training.config import BaselineConfig, EvaluationConfig, scoring_config
from pubteam_rl.training.interrupts import watched_signals
from pubteam_rl.training.kinds import kind_of
from pubteam_rl.training.teams import export, load_team, teams_of, with_search

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SearchConfig:
    """How the team re-solves."""

    iterations: int | None = at_least(0)


@dataclass(frozen=True)
class EvaluateConfig:
    """The settings of `conf/evaluate.yaml`."""

    game: Settings
    run: str | None
    policy: str | None
    against: str | None
    export: str | None
    trust: bool
    evaluation: EvaluationConfig
    baseline: BaselineConfig
    search: SearchConfig
    seed: int = between(0, 2**63 - 1)


def main() -> None:
    """Score a run's strategy, an exported one, or uniform play, alone or in a match."""
    hydra_edge.launch(job, "evaluate")


def job(composed: DictConfig) -> float | None:
    """Score one strategy. Return its exploitability, if any, or a match's value."""
    with (
        hydra_edge.job_folder() as folder,
        watched_signals() as signals,
        deadline.limited(None, lambda: signals.stop),
    ):
        config = parse(EvaluateConfig, hydra_edge.plain_settings(composed))
        require(
            not holds_run(folder),
            f"{folder} holds a training run, whose result.json must stay: choose another folder",
        )
        path = None if config.export is None else output_file(config.export, ".json")
        require(
            path is None or path.resolve() != (folder / RESULT_FILE).resolve(),
            f"{path} is where the figures go: choose another name for the export",
        )
        stored = _load(config)
        searching = with_search(stored.game, stored.strategy, config.search.iterations, config.run)
        stored = stored._replace(strategy=searching)
        if config.against is None:
            require_objective(stored.game, config.evaluation.response_seconds)
        if path is not None:  # first, so that it is on disk before the slow proofs
            scores = export(stored.game, stored.strategy, path, config.evaluation.proof_seconds)
            bounds = numerals.band(scores.lower_bound, scores.upper_bound, 8)
            print(f"Exported to {path}, whose own bounds are {bounds}", flush=True)
        return (_score if config.against is None else _match)(config, stored, folder)


def _score(config: EvaluateConfig, stored: StoredStrategy, folder: Path) -> float | None:
    game, (iterations, seconds) = stored.game, stored.work
    result = {"iterations": iterations, "seconds": seconds} | _figures(
        config, game, stored.strategy
    )
    write_result(folder, result | {"game": game.settings})
    print(f"{describe(game.settings)}\n{summary(result)}\nSaved in {folder}")
    return result[gap_key(result)]


def _figures(config: EvaluateConfig, game: Game, strategy: Any) -> Row:
    chosen = {"evaluation": asdict(config.evaluation), "baseline": asdict(config.baseline)}
    kind, context = kind_of(game), Context(config.seed, threads=usable_cores())
    scorer = kind.scorer(scoring_config(chosen), context)
    scorer.prepare()
    return scorer.score(strategy, closing=True)


def _match(config: EvaluateConfig, stored: StoredStrategy, folder: Path) -> float:
    game, against, hands = stored.game, str(config.against), config.evaluation.hands
    team, other = teams_of(game, stored.strategy)[TEAM], _opponent(config, game)
    reference = REFERENCES.get(other) if isinstance(other, str) else None
    if reference and "evaluation.hands" not in hydra_edge.overridden_keys():
        hands = reference.affordable(hands)
    outcome, trivial = match(team, other, hands, config.seed), None
    names = {"team": config.run or config.policy, "against": against, "game": game.settings}
    write_result(folder, match_figures(outcome, trivial, other == "rules") | names)
    if reference and config.policy != "uniform":
        log.info("Playing uniformly against the same opponent, for comparison")
        uniform = teams_of(game, kind_of(game).uniform())[TEAM]
        trivial = match(
            uniform, other, max(hands // 5, 2) if reference.hands else hands, config.seed
        )
        write_result(folder, match_figures(outcome, trivial, other == "rules") | names)
    about = f": {reference.description}" if reference else ""
    print(f"{describe(game.settings)}\nThe team of {names['team']} against {against}{about}")
    print(f"{match_summary(outcome, trivial, bool(reference))}\nSaved in {folder}")
    return outcome.team_value


def _opponent(config: EvaluateConfig, game: Game) -> Team | str:
    """Return an opponent's name, or load its side. A name is a path where the game lacks it."""
    against = str(config.against)
    path = user_path(against)
    if against in REFERENCES:
        path = Path(to_absolute_path(against))
        if REFERENCES[against].plays(game) and holds_run(path):
            log.warning("This is the reference opponent. For the run, give against=./%s", against)
        if REFERENCES[against].plays(game) or not (holds_run(path) or path.is_file()):
            return against
    if against == "uniform":
        return against
    require(
        path.exists(),
        f"{path} does not exist: give a run's folder or an exported file, or one of uniform, "
        + ", ".join(REFERENCES),
    )
    if holds_run(locate_strategy(path)[0]):
        _require_trust(path, config)
    return load_team(path, "adversary", game, config.trust)


def _load(config: EvaluateConfig) -> StoredStrategy:
    require(
        (config.run is None) != (config.policy is None),
        "give one of run=DIR, policy=uniform and policy=FILE.json",
    )
    names_game = any(key.split(".")[0] == "game" for key in hydra_edge.overridden_keys())
    game = game_from_settings(config.game) if names_game or config.policy == "uniform" else None
    if config.run is not None:
        _require_trust(run := user_path(config.run), config)
        return read_strategy_file(run, game, config.trust)
    if game is None or config.policy != "uniform":
        return StoredStrategy(*load_export(str(config.policy), game, config.trust), (0, 0.0))
    return StoredStrategy(game, kind_of(game).uniform(), (0, 0.0))


def _require_trust(run: Path, config: EvaluateConfig) -> None:
    folder = locate_strategy(run)[0]
    require_trust(read_settings(folder), config.trust, f"the run in {folder}")
