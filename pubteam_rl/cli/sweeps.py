"""A sweep outlives its failed jobs, shares the cores among them, and ends with those that failed.

Hydra's sweepers give up at the first job that raises. So a job here returns its failure, and a
stand-in for the launcher takes note of it.
"""

import logging
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus, env_override
from hydra.errors import CompactHydraException
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig

from pubteam_rl.cli.messages import is_interrupt, passed_through, plain_cause
from pubteam_rl.cli.processes import (
    ProcessDiedError,
    Relay,
    deaf_children,
    in_own_process,
    relayed_signals,
)
from pubteam_rl.core.errors import UserError, require
from pubteam_rl.core.threads import usable_cores
from pubteam_rl.games import Game
from pubteam_rl.training.interrupts import Interrupted
from pubteam_rl.training.kinds import kind_of

_Overrides = Sequence[str]
_BASIC, _JOBLIB, _SUBMITIT_LOCAL = "BasicLauncher", "JoblibLauncher", "LocalLauncher"
_NO_OBJECTIVE = (
    "a search needs an exploitability, and where none is proven evaluation.response_seconds=0 "
    "measures none: raise it"
)


@dataclass(frozen=True)
class _Failure:
    """What a failed job returns. As it is no number, Optuna marks its trial as failed."""

    cause: str

    def __float__(self) -> float:
        raise UserError(self.cause)


def require_objective(game: Game, response_seconds: float | None) -> None:
    """Refuse a search's trial that would measure nothing to compare, before it does any work."""
    hydra = HydraConfig.get()
    blind = not kind_of(game).proves and response_seconds == 0
    require(not (blind and hydra.mode == RunMode.MULTIRUN and _searches(hydra)), _NO_OBJECTIVE)


def _searches(hydra: Any) -> bool:
    return not hydra.sweeper._target_.endswith(".BasicSweeper")


def _varies_objective(hydra: Any) -> bool:
    """Return whether a search varies a setting that decides if a trial has an objective."""
    overrides = OverridesParser.create().parse_overrides(list(hydra.overrides.task))
    varied = [each.key_or_group for each in overrides if each.is_sweep_override()]
    deciding = ("game", "experiment", "evaluation.response_seconds")
    keys = [*varied, *(hydra.sweeper.get("params") or ())]
    return any(key.lstrip("+").startswith(deciding) for key in keys)


@contextmanager
def outliving_failures() -> Iterator[None]:
    """Let any sweep in here go on past its failed jobs, and then exit with a list of them."""
    launchers: list[_Launcher] = []
    usual = Plugins.instantiate_launcher

    def make(plugins: Plugins, **parts: Any) -> _Launcher:
        if "optuna" in parts["config"].hydra.sweeper._target_:
            stack.enter_context(_optuna_going_on())
        launchers.append(_Launcher(partial(usual, plugins), **parts))
        return launchers[-1]

    try:
        with ExitStack() as stack, patch.object(Plugins, "instantiate_launcher", make):
            yield
    except ValueError:  # Optuna has no best trial to name if all have failed
        if not any(0 < len(each.jobs) == len(each.causes) for each in launchers):
            raise
    for launcher in launchers:
        if launcher.causes:
            sys.exit(_failures(launcher.jobs, launcher.causes))


def _failures(jobs: dict[int, _Overrides], causes: dict[int, str]) -> str:
    """List the failed jobs, each with the settings that set it apart."""
    shared = set.intersection(*map(set, jobs.values()))
    lines = [f"error: {len(causes)} of {len(jobs)} jobs failed:"]
    for number, cause in causes.items():
        own = "".join(f" {override}" for override in jobs[number] if override not in shared)
        lines.append(f"  #{number}{own}: {cause}")
    return "\n".join(lines)


class _Launcher:
    """Stands between a sweeper and the launcher that the user chose.

    Attributes:
        jobs, causes: by number, the overrides of each job so far, and why each failed one did.
    """

    def __init__(
        self,
        make: Callable[..., Any],
        hydra_context: HydraContext,
        task_function: Callable[[DictConfig], Any],
        config: DictConfig,
    ) -> None:
        self._make = partial(make, hydra_context=hydra_context, config=config)
        self._compose = partial(hydra_context.config_loader.load_sweep_config, config)
        self._kind = str(config.hydra.launcher._target_).rpartition(".")[2]
        self._searches = _searches(config.hydra)
        self._settings, self._job = config.hydra, _Job(task_function)
        self.jobs: dict[int, _Overrides] = {}
        self.causes: dict[int, str] = {}

    def launch(self, job_overrides: Sequence[_Overrides], initial_job_idx: int) -> list[JobReturn]:
        """Run some jobs, and return each one's result."""
        refusals = [self._refusal(overrides) for overrides in job_overrides]
        # submitit's local launcher would start all of its jobs at once.
        step = _cores() if self._kind == _SUBMITIT_LOCAL else len(job_overrides)
        step = 1 if any(refusals) else step
        returns: list[JobReturn] = []
        for at in range(0, len(job_overrides), step):
            returns += refusals[at] or self._run(job_overrides[at:][:step], initial_job_idx + at)
        self.jobs |= enumerate(job_overrides, initial_job_idx)
        for number, job in enumerate(returns, initial_job_idx):
            if job.return_value is None and self._searches:
                job.return_value = _Failure("it measured no exploitability for the search to use")
            if isinstance(job.return_value, _Failure):
                self.causes[number] = cause = job.return_value.cause
                require(cause != _NO_OBJECTIVE or _varies_objective(self._settings), cause)
        return returns

    def _refusal(self, overrides: _Overrides) -> list[JobReturn]:
        """Fail a trial whose settings do not fit together. The basic sweeper checks beforehand."""
        try:
            if self._searches:
                self._compose(list(overrides))
        except CompactHydraException as error:
            return _failed(str(error).partition("\n")[0])
        return []

    def _run(self, batch: Sequence[_Overrides], first: int) -> list[JobReturn]:
        job = self._job
        with ExitStack() as stack:
            if self._kind in (_JOBLIB, _SUBMITIT_LOCAL):
                stack.enter_context(env_override({"OMP_NUM_THREADS": str(self._share(batch))}))
            if "submitit" in self._settings.launcher._target_:
                stack.enter_context(_lost_jobs_as_failures())
            if self._kind in (_BASIC, _JOBLIB, _SUBMITIT_LOCAL) and sys.platform == "linux":
                if self._kind == _JOBLIB:
                    _start_joblibs_trackers()
                relay = stack.enter_context(relayed_signals())
                job = replace(job, relay=relay, forks=self._kind != _SUBMITIT_LOCAL)
            return list(self._make(task_function=job).launch(batch, initial_job_idx=first))

    def _share(self, batch: Sequence[_Overrides]) -> int:
        """Return the threads for each of a batch's jobs."""
        workers = self._settings.launcher.get("n_jobs", len(batch))
        workers = workers if workers > 0 else max(_cores() + 1 + workers, 1)  # as joblib counts
        return max(min(_cores() // min(workers, len(batch)), usable_cores()), 1)


@dataclass(frozen=True)
class _Job:
    """A command's job, which returns its failure. Launchers pickle it."""

    task: Callable[[DictConfig], Any]
    relay: Relay | None = None
    forks: bool = False

    def __call__(self, config: DictConfig) -> Any:
        hydra = HydraConfig.get()
        attempt = partial(self._attempt, config)
        try:
            outcome = in_own_process(attempt) if self.forks else attempt()
        except ProcessDiedError as error:
            outcome = _Failure(str(error))
        finally:
            with suppress(OSError):
                Path(hydra.runtime.output_dir).rmdir()  # only if it is empty
        if isinstance(outcome, _Failure) and outcome.cause != _NO_OBJECTIVE:
            print(f"job #{hydra.job.num} failed: {outcome.cause}", file=sys.stderr)
        return outcome

    def _attempt(self, config: DictConfig) -> Any:
        with ExitStack() as stack:
            try:
                if self.relay:
                    stack.enter_context(self.relay.listening())
                return self.task(config)
            except BaseException as error:
                if isinstance(error, Interrupted) or is_interrupt(error):
                    return self._stop(error)
                if "submitit" in passed_through(error):  # its handler exits to requeue the job
                    raise
                if (cause := plain_cause(error)) is None:
                    traceback.print_exception(error)
                return _Failure(cause or " ".join(f"{type(error).__name__}: {error}".split()))

    def _stop(self, error: BaseException) -> None:
        """End the whole sweep, as a signal asks."""
        if isinstance(error, Interrupted):
            print(f"error: {error}", file=sys.stderr)
        if self.relay is None:
            raise KeyboardInterrupt
        self.relay.end_sweep()


def _failed(cause: str) -> list[JobReturn]:
    return [JobReturn(status=JobStatus.COMPLETED, _return_value=_Failure(cause))]


def _cores() -> int:
    """Count the cores for all jobs together. OMP_NUM_THREADS limits each job alone."""
    with env_override({"OMP_NUM_THREADS": ""}):
        return usable_cores()


@contextmanager
def _optuna_going_on() -> Iterator[None]:
    """After a failed trial, the sweeper logs that it gives up, and a grid's last one crashes it."""
    log = logging.getLogger("hydra_plugins.hydra_optuna_sweeper._impl")
    with patch.object(log, "error"), patch("optuna.study.Study.stop"):
        yield


@contextmanager
def _lost_jobs_as_failures() -> Iterator[None]:
    """Go on waiting for submitit's other jobs after one is killed or runs out of time."""
    from submitit.core.core import Job
    from submitit.core.utils import UncompletedJobError

    usual = Job.results

    def results(job: Job[JobReturn]) -> list[JobReturn]:
        try:
            return usual(job)
        except UncompletedJobError:
            return _failed(f"it ended with no result ({job.state}): see {job.paths.stderr}")

    with patch.object(Job, "results", results):
        yield


def _start_joblibs_trackers() -> None:
    """Started later, each would unblock Ctrl-C for the workers that follow it."""
    from multiprocessing.resource_tracker import ensure_running

    from joblib.externals.loky.backend import resource_tracker

    with deaf_children():  # they ignore Ctrl-C by themselves, but not a hang-up
        ensure_running()
        resource_tracker.ensure_running()
