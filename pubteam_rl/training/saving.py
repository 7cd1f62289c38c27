"""A run's last strategy on disk: saved when the loop ends or fails, and never lost to a resume."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pubteam_rl.core.algorithm import Algorithm
from pubteam_rl.core.errors import NetworkNeededError, UserError, require
from pubteam_rl.games import Game
from pubteam_rl.storage.run_folder import (
    EARLIER_RESULT_FILE,
    STRATEGY_FILE,
    has_checkpoint,
    keep_strategy,
)
from pubteam_rl.storage.strategy_file import read_strategy_file, stored_work
from pubteam_rl.training.checkpoints import Checkpoints
from pubteam_rl.training.history import History
from pubteam_rl.training.scorer import Scorer

_UNCHECKED_FILE = "strategy-0.npz"  # no kept strategy has this name
log = logging.getLogger(__name__)


def saved_iterations(folder: Path) -> int:
    """Return the iterations behind a run's stored strategy, or 0 if none can be read."""
    work = stored_work(folder / STRATEGY_FILE)
    return work[0] if work else 0


def protect_later_strategy(folder: Path, iterations: int, limit: int | None) -> None:
    """Keep a strategy that is ahead of the checkpoint at `iterations`, or refuse to end behind."""
    saved = saved_iterations(folder)
    if saved <= iterations:
        return
    behind = f"{STRATEGY_FILE} is at iteration {saved}, and the last checkpoint at {iterations}"
    require(
        limit is None or limit >= saved,
        f"cannot resume {folder} to iteration {limit}: its {behind}; raise train.iterations",
    )
    log.warning("%s, so it is kept as %s", behind, keep_strategy(folder, saved))


def advice(folder: Path | None) -> str:
    """Return the end of a message that says how a stopped run goes on, if it can."""
    return f": go on with resume={folder}" if folder and has_checkpoint(folder) else ""


class Saver:
    """Writes all that a run has when its loop is over."""

    def __init__(
        self,
        game: Game,
        algorithm: Algorithm,
        scorer: Scorer,
        history: History,
        checkpoints: Checkpoints,
        folder: Path | None,
    ) -> None:
        self._game, self._algorithm, self._scorer = game, algorithm, scorer
        self._history, self._checkpoints, self._folder = history, checkpoints, folder

    def save(self) -> None:
        """Write the strategy, a checkpoint and the best. Every rank must call this."""
        try:
            if self._folder and self._history.work[0]:
                self._write(self._folder / STRATEGY_FILE)
                (self._folder / EARLIER_RESULT_FILE).unlink(missing_ok=True)
        finally:
            self._checkpoints.save()
        self._history.best.save()

    @contextmanager
    def rescuing(self) -> Iterator[None]:
        """Save what can be saved if the loop fails, and hand its own error on."""
        try:
            yield
        except Exception as error:
            if self._folder is not None:
                self._rescue(self._folder)
                if isinstance(error, UserError) and (work := saved_iterations(self._folder)):
                    saved = f"the run is saved at iteration {work}{advice(self._folder)}"
                    error.args = (f"{error}; {saved}",)
            raise

    def _rescue(self, folder: Path) -> None:
        with suppress(Exception):
            self._history.best.save()
        with suppress(Exception):
            self._checkpoints.save_if_whole()
        with suppress(Exception):
            self._write_if_sound(folder)
            return
        with suppress(Exception):  # the failure has spoilt the strategy, as a NaN does
            if self._checkpoints.roll_back():
                self._write_if_sound(folder)

    def _write_if_sound(self, folder: Path) -> None:
        """Replace the stored strategy, if this one is later and can be read back."""
        if self._history.work[0] <= saved_iterations(folder):
            return
        unchecked = folder / _UNCHECKED_FILE
        try:
            self._write(unchecked)
            with suppress(NetworkNeededError):  # it is sound, and only its module is missing
                read_strategy_file(unchecked, self._game, trust=True)  # its code runs already
            unchecked.replace(folder / STRATEGY_FILE)
            (folder / EARLIER_RESULT_FILE).unlink(missing_ok=True)
        finally:
            unchecked.unlink(missing_ok=True)

    def _write(self, path: Path) -> None:
        self._scorer.save(path, self._algorithm.strategy(), self._history.work)
