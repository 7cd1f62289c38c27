"""The `pubteam-train` command."""

import logging
import os
from contextlib import closing
from functools import partial
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from pubteam_rl.algorithms.common.process_group import ProcessGroup
from pubteam_rl.cli import hydra_edge, suite
from pubteam_rl.cli.sweeps import require_objective
from pubteam_rl.core.errors import UserError
from pubteam_rl.core.plugins import require_trust
from pubteam_rl.core.schema import Settings
from pubteam_rl.core.threads import usable_cores
from pubteam_rl.games import Game
from pubteam_rl.games.custom import game_from_settings
from pubteam_rl.reporting import numerals
from pubteam_rl.reporting.series import gap_key
from pubteam_rl.reporting.standard import standard_reporters
from pubteam_rl.reporting.summary import summary
from pubteam_rl.storage.run_folder import (
    BEST_FILE,
    STRATEGY_FILE,
    Row,
    holds_run,
    merit_key,
    read_best,
    read_result,
)
from pubteam_rl.training.config import default_settings, dotted, lookup, merged, parse_run
from pubteam_rl.training.resuming import resumed_settings
from pubteam_rl.training.run import run_training
from pubteam_rl.training.variants import resolve

log = logging.getLogger(__name__)


def main() -> None:
    """Train one run, or a sweep."""
    hydra_edge.launch(job, "train", _preview)


def job(config: DictConfig) -> float | None:
    """Train one run, and return its exact or approximate exploitability for a sweeper."""
    with hydra_edge.job_folder() as folder:
        settings, keys = _settings(config)
        if settings["resume"] is not None:
            folder = Path(settings["resume"])
        elif hydra_edge.in_sweep():
            settings = _in_sweep(folder, settings)
        game = game_from_settings(settings["game"])
        require_objective(game, settings["evaluation"]["response_seconds"])
        train = partial(_train, keys, game)
        figures: Row | None
        if suite.in_suite() and settings["resume"] is None:
            figures = read_result(suite.run_once(folder, settings, game, train))
        else:
            figures = train(settings, folder)
    return None if figures is None else figures.get(gap_key(figures))


def _settings(config: DictConfig) -> tuple[Settings, list[str]]:
    """Return a job's settings, or those of the run that it resumes, and the keys that were set."""
    settings = hydra_edge.plain_settings(config)
    parse_run(settings)
    keys = [f"{k}.name" if k in ("game", "algo") else k for k in hydra_edge.overridden_keys()]
    if settings["resume"] is None:
        return settings, keys
    folder = Path(settings["resume"]).absolute()
    keys += _set_by_preset(settings) if "experiment" in keys else []
    settings, keys = resumed_settings(folder, {key: lookup(settings, key) for key in keys})
    require_trust(settings, settings["trust"], f"the run in {folder}")
    return hydra_edge.located(settings), keys


def _preview(config: DictConfig) -> Settings:
    """Return the settings that a job would run with. Those that cannot run are shown as typed."""
    try:
        settings, keys = _settings(config)
        return resolve(settings, keys, game_from_settings(settings["game"]))
    except UserError as error:
        log.warning("These settings cannot run: %s", error)
        return {}


def _train(given: list[str], game: Game, settings: Settings, folder: Path) -> Row | None:
    with closing(_join_process_group(settings["device"])) as processes:
        run = run_training(settings, given, game, folder, processes, standard_reporters())
    if run is None:
        return None
    work = "{iterations:,} iterations in {seconds:.1f} s (stopped by: {stopped_by})"
    lines = [work.format(**run.figures), summary(run.figures)]
    if (best := read_best(folder)) and best["iterations"] != run.figures["iterations"]:
        key = merit_key(best)
        which, figure = "least exploitable one", f"{best[key]:.2g}"
        if key == "lower_bound":
            which, figure = "one with the best guarantee", numerals.at_least(best[key], ".5f")
        lines.append(
            f"That is the last strategy, in {STRATEGY_FILE}. The {which} so far "
            f"({figure}, at iteration {best['iterations']:,}) is in {BEST_FILE}"
        )
    print(*lines, f"Saved in {folder}", sep="\n", flush=True)
    return run.figures


def _set_by_preset(settings: Settings) -> list[str]:
    """Return the algorithm's keys that a preset has changed, for a resumed run to check."""
    usual = dotted(default_settings(settings["game"]["name"], settings["algo"]["name"]))
    return [key for key, new in dotted({"algo": settings["algo"]}).items() if new != usual.get(key)]


def _join_process_group(device: str) -> ProcessGroup:
    if int(os.environ.get("WORLD_SIZE") or 1) == 1:
        return ProcessGroup()
    from pubteam_rl.algorithms.common.torchrun import TorchProcessGroup

    return TorchProcessGroup(device)


def _in_sweep(folder: Path, settings: Settings) -> Settings:
    """Group a sweep's job with the others, and let it go on if Slurm has requeued it."""
    hydra = HydraConfig.get()
    if (settings["train"]["threads"] or 1) > usable_cores():
        log.warning("train.threads is above this job's share of the cores, %d", usable_cores())
    if settings["wandb"]["group"] is None and not os.environ.get("WANDB_RUN_GROUP"):
        name = "-".join(Path(hydra.sweep.dir).parts[-2:]).lstrip("/-")
        settings = merged(settings, {"wandb": {"group": name}})
    if int(os.environ.get("SLURM_RESTART_COUNT") or 0) > 0 and holds_run(folder):
        settings = settings | {"resume": str(folder)}
    return settings
