"""One Weights & Biases run for each job. Nothing that goes wrong there stops the training."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pubteam_rl.reporting.series import ESTIMATES, TMECOR, error_of, is_estimated
from pubteam_rl.schema import Settings
from pubteam_rl.storage.run_folder import (
    CURVES_FILE,
    RESULT_FILE,
    SETTINGS_FILE,
    STRATEGY_FILE,
    Row,
)
from pubteam_rl.training.config import WandbConfig
from pubteam_rl.training.reporters import Reporter, RunInfo

VALUE_SERIES = ("team_value", "lower_bound", "upper_bound", *TMECOR)
log = logging.getLogger(__name__)


class WandbLog(Reporter):
    """Sends a run's figures to W&B, unless that is disabled."""

    def open(self, run: RunInfo) -> None:
        config, settings, folder = run.config.wandb, run.settings, run.folder
        self._run: Any = None
        self._folder = folder
        self._warned = False
        if config.mode == "disabled" or folder is None:
            return
        with self._guard():
            os.environ.setdefault("WANDB_SILENT", "true")
            mode = _choose_mode(config.mode)
            try:
                self._start(config, settings, folder, mode)
            except Exception as error:
                if mode != "online":
                    raise
                log.warning("W&B cannot go online (%s), so it logs offline", _brief(error))
                self._start(config, settings, folder, "offline")
        for row in run.rows:
            self.record(row)

    def _start(self, config: WandbConfig, settings: Settings, folder: Path, mode: Any) -> None:
        import wandb

        if mode == "disabled":
            return
        names = settings["game"]["name"], settings["algo"]["name"], settings["seed"]
        self._run = wandb.init(
            mode=mode,
            dir=folder,
            project=config.project,
            entity=config.entity,
            group=config.group,
            tags=config.tags,
            name="{}-{}-seed{}".format(*names),
            job_type="train",
            config=settings,
            reinit="create_new",
            settings=wandb.Settings(console="off", init_timeout=30),
        )
        self._run.define_metric("*", step_metric="iterations")
        if mode == "online":
            log.info("W&B: %s", self._run.url)

    def record(self, row: Row) -> None:
        """Send one evaluation."""
        if self._run is not None:
            with self._guard():
                self._run.log(_numbers(row))

    def finish(self, rows: list[Row]) -> None:
        """Send the chart of value and bounds, the curves, and the strategy as an artifact."""
        if self._run is None or self._folder is None:
            return
        import wandb

        # A solver's own run may have settled the baseline.
        self.record({k: v for k, v in rows[-1].items() if k.startswith(("iterations", "tmecor"))})
        with self._guard():
            self._run.log({"convergence": _chart(rows)})
            self._run.summary.update(rows[-1])
        with self._guard():
            artifact = wandb.Artifact(f"strategy-{self._run.id}", type="strategy")
            for name in (STRATEGY_FILE, SETTINGS_FILE, RESULT_FILE, CURVES_FILE):
                artifact.add_file(str(self._folder / name))
            self._run.log_artifact(artifact)

    def close(self, failed: bool) -> None:
        """End the W&B run, so that a sweep's next job gets its own."""
        if self._run is not None:
            with self._guard():
                self._run.finish(exit_code=int(failed))

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not self._warned:
                log.warning("W&B failed (%s); the run goes on", _brief(error))
            self._warned = True


def with_band(key: str) -> tuple[str, str, str]:
    """Return the names under which an estimate and the ends of its 95% interval are logged."""
    return key, f"interval/{key}_low", f"interval/{key}_high"


def _numbers(row: Row) -> dict[str, float]:
    numbers = {key: value for key, value in row.items() if isinstance(value, int | float)}
    for key, value in list(numbers.items()):
        if (error := error_of(row, key)) is not None:
            numbers |= zip(with_band(key), (value, value - error, value + error), strict=True)
    return numbers


def _chart(rows: list[Row]) -> Any:
    import wandb

    keys, title = list(VALUE_SERIES), "Team value and bounds against the TMECor"
    if is_estimated(rows[-1]):
        keys = [name for key in ESTIMATES for name in with_band(key)]
        title = "Estimates of the team's payoff, with 95% intervals"
    logged = [_numbers(row) for row in rows]
    series = {key: known for key in keys if (known := [row for row in logged if key in row])}
    return wandb.plot.line_series(
        xs=[[row["iterations"] for row in known] for known in series.values()],
        ys=[[row[key] for row in known] for key, known in series.items()],
        keys=list(series),
        title=title,
        xname="iterations",
    )


def _choose_mode(mode: str) -> str:
    import wandb

    if mode == "auto" and os.environ.get("WANDB_MODE") in ("offline", "disabled"):
        mode = os.environ["WANDB_MODE"]
    if mode in ("offline", "disabled"):
        return mode
    if wandb.login(prompt=False, verify=False):
        return "online"
    log.info("W&B has no key, so it logs offline; `wandb login`, then `wandb sync`, uploads a run")
    return "offline"


def _brief(error: Exception) -> str:
    return str(error).partition("\n")[0] or type(error).__name__
