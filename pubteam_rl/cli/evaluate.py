"""The `pubteam-evaluate` command."""

from pathlib import Path

from omegaconf import DictConfig

from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.cli import hydra_edge
from pubteam_rl.errors import require
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.games.custom import game_from_settings
from pubteam_rl.games.game import describe
from pubteam_rl.plugins import require_trust
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.reporting.summary import summary
from pubteam_rl.schema import parse
from pubteam_rl.storage.plan_reader import load_export
from pubteam_rl.storage.plan_writer import export_strategy
from pubteam_rl.storage.run_folder import (
    RESULT_FILE,
    SETTINGS_FILE,
    holds_run,
    read_settings,
    write_result,
)
from pubteam_rl.storage.strategy_file import StoredStrategy, read_strategy_file
from pubteam_rl.training.baselines import find_baseline
from pubteam_rl.training.config import EvaluateConfig
from pubteam_rl.training.scorer import listed_figures


def main() -> None:
    """Score a run's strategy, an exported one, or uniform play."""
    hydra_edge.launch(job, "evaluate")


def job(composed: DictConfig) -> float:
    """Score one strategy, and return its exploitability."""
    with hydra_edge.job_folder() as folder:
        config = parse(EvaluateConfig, hydra_edge.plain_settings(composed))
        require(
            not holds_run(folder),
            f"{folder} holds a training run, whose result.json must stay: choose another folder",
        )
        if config.export is not None:
            _check_export(Path(config.export))
        game, strategy, (iterations, seconds) = _load(config)
        evaluator = Evaluator(game, config.evaluation.max_dag_edges)
        scores = evaluator.evaluate(strategy, config.evaluation.proof_seconds)
        baseline = find_baseline(evaluator, config.baseline.seconds)
        result = {"iterations": iterations, "seconds": seconds} | listed_figures(scores, baseline)
        write_result(folder, result | {"game": game.settings})
        print(f"{describe(game.settings)}\n{summary(result)}\nSaved in {folder}")
        if config.export is not None:
            _export(Path(config.export), evaluator, strategy, config.evaluation.proof_seconds)
    return scores.exploitability


def _check_export(path: Path) -> None:
    require(path.suffix.lower() == ".json", f"export must name a .json file, not {str(path)!r}")
    ours = holds_run(path.parent) and path.name in (SETTINGS_FILE, RESULT_FILE)
    require(not ours, f"{path} belongs to a run: choose another name")


def _export(path: Path, evaluator: Evaluator, strategy: Strategy, proof_seconds: float) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    scores = export_strategy(path, evaluator, strategy, proof_seconds)
    bounds = f"{scores.lower_bound:.8f} and {scores.upper_bound:.8f}"
    print(f"Exported to {path}, whose own bounds are {bounds}")


def _load(config: EvaluateConfig) -> StoredStrategy:
    require(
        (config.run is None) != (config.policy is None),
        "give one of run=DIR, policy=uniform and policy=FILE.json",
    )
    names_game = any(key.split(".")[0] == "game" for key in hydra_edge.overridden_keys())
    game = game_from_settings(config.game) if names_game or config.policy == "uniform" else None
    if config.run is not None:
        run = Path(config.run).expanduser()
        require_trust(read_settings(run), config.trust, f"the run in {run}")
        return read_strategy_file(run, game, config.trust)
    if game is None or config.policy != "uniform":
        return StoredStrategy(*load_export(str(config.policy), game, config.trust), (0, 0.0))
    team, adversary = map(PlanMixture.uniform, both_sides(game))
    return StoredStrategy(game, (team, adversary), (0, 0.0))
