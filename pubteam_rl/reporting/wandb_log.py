"""One Weights & Biases run for each job. Nothing that goes wrong there stops the training."""

import logging
import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any
from unittest.mock import patch

from pubteam_rl.core.threads import give_back
from pubteam_rl.reporting.series import ESTIMATES, TMECOR, error_of, is_estimated, is_one_sided
from pubteam_rl.storage.run_folder import (
    CURVES_FILE,
    RESULT_FILE,
    SETTINGS_FILE,
    STRATEGY_FILE,
    Row,
)
from pubteam_rl.training.config import default_settings
from pubteam_rl.training.reporters import Reporter, RunInfo

VALUE_SERIES = ("team_value", "lower_bound", "upper_bound", *TMECOR)
_QUIET_MODES = {"offline": "offline", "dryrun": "offline", "disabled": "disabled"}
# These hold unless W&B's own variables, such as WANDB_FINISH_TIMEOUT, say otherwise.
_LIMITS = {"init_timeout": 30, "finish_timeout": 60, "console": "off"}
_OPEN: set["WandbLog"] = set()
log = logging.getLogger(__name__)


class WandbLog(Reporter):
    """Sends a run's figures to W&B, unless that is disabled."""

    def open(self, run: RunInfo) -> None:
        self._run: Any = None
        self._folder = run.folder
        self._warned = False
        asked = run.config.wandb.mode
        if asked == "disabled" or run.folder is None:
            return
        _OPEN.add(self)
        with self._guard():
            os.environ.setdefault("WANDB_SILENT", "true")
            if "WANDB_SERVICE" not in os.environ:  # or the caller has started W&B, and needs it
                give_back(self._end_service)
            mode = _QUIET_MODES.get(os.environ.get("WANDB_MODE", "")) if asked == "auto" else None
            if (mode or asked) == "offline":
                self._start(run, "offline")
            elif mode != "disabled":
                self._go_online(run)
        for row in run.rows:
            self.record(row)

    def _go_online(self, run: RunInfo) -> None:
        import wandb

        trouble, first = "has no key", "`wandb login`, then "
        try:
            if wandb.login(prompt=False, verify=False):
                self._start(run, "online")
                log.info("W&B: %s", self._run.url)
                return
        except Exception as error:
            trouble, first = f"cannot go online ({_brief(error)})", ""
        self._start(run, "offline")
        log.warning("W&B %s, so it logs offline. To upload: %s%s", trouble, first, self._sync())

    def _start(self, run: RunInfo, mode: Any) -> None:
        import wandb

        config, settings, variable = run.config.wandb, run.settings, os.environ.get
        usual = default_settings("", "")["wandb"]["project"]
        chosen = config.project != usual or "wandb.project" in run.given
        tags = [tag for tag in variable("WANDB_TAGS", "").split(",") if tag]
        names = settings["game"]["name"], settings["algo"]["name"], settings["seed"]
        limits: Any = {k: v for k, v in _LIMITS.items() if not variable(f"WANDB_{k.upper()}")}
        self._run = wandb.init(
            mode=mode,
            dir=run.folder,
            project=config.project if chosen else variable("WANDB_PROJECT") or usual,
            entity=config.entity or variable("WANDB_ENTITY") or None,
            group=config.group or variable("WANDB_RUN_GROUP") or None,
            tags=config.tags if config.tags or "wandb.tags" in run.given else tags,
            name=variable("WANDB_NAME") or "{}-{}-seed{}".format(*names),
            job_type=variable("WANDB_JOB_TYPE") or "train",
            config=settings,
            reinit="create_new",
            settings=wandb.Settings(finish_timeout_raises=True, **limits),
        )
        self._run.define_metric("*", step_metric="iterations")

    def _sync(self) -> str:
        """Return the command that uploads what this run has logged."""
        option = [] if self._run.offline else ["--include-online"]
        return f"`{shlex.join(['wandb', 'sync', *option, self._run.settings.sync_dir])}`"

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
        settled = _numbers({key: rows[-1].get(key) for key in ("iterations", *TMECOR)})
        with self._guard(), self._staged_here():
            self._run.log(settled | {"convergence": _chart(rows)})
            self._run.summary.update(rows[-1])
        with self._guard(), self._staged_here():
            artifact = wandb.Artifact(f"strategy-{self._run.id}", type="strategy")
            for name in (STRATEGY_FILE, SETTINGS_FILE, RESULT_FILE, CURVES_FILE):
                artifact.add_file(str(self._folder / name))
            self._run.log_artifact(artifact)

    def close(self, failed: bool) -> None:
        """End the W&B run, so that a sweep's next job gets its own."""
        _OPEN.discard(self)
        if self._run is not None:
            with self._guard():
                try:
                    self._run.finish(exit_code=int(failed))
                except TimeoutError:
                    log.warning("W&B did not finish in time. To upload the rest: %s", self._sync())

    def _end_service(self) -> None:
        """End W&B's helper process, unless another run in this process has come to use it."""
        if (wandb := sys.modules.get("wandb")) is not None and not _OPEN and wandb.run is None:
            with self._guard():
                wandb.teardown()

    def _staged_here(self) -> AbstractContextManager[object]:
        """W&B would keep an artifact's files in the home folder until they are uploaded."""
        return patch.dict(os.environ, WANDB_DATA_DIR=self._run.settings.sync_dir)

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
    elif is_one_sided(rows[-1]):
        keys, title = [*keys, "found_response_value"], "Team value and its exact guarantee"
    logged = [_numbers(row) for row in rows]
    series = {key: known for key in keys if (known := [row for row in logged if key in row])}
    return wandb.plot.line_series(
        xs=[[row["iterations"] for row in known] for known in series.values()],
        ys=[[row[key] for row in known] for key, known in series.items()],
        keys=list(series),
        title=title,
        xname="iterations",
    )


def _brief(error: Exception) -> str:
    return str(error).partition("\n")[0] or type(error).__name__
