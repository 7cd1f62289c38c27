"""How a run tells the outside what it does. `reporting/` holds the listeners."""

from collections.abc import Collection
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from pubteam_rl.core.schema import Settings
from pubteam_rl.storage.run_folder import Row
from pubteam_rl.training.config import RunConfig


@dataclass(frozen=True)
class RunInfo:
    """A run that is about to train.

    Attributes:
        folder: where its files go, or None if it writes none.
        rows: the evaluations from before it was resumed.
        given: the dotted keys that the user set.
    """

    title: str
    settings: Settings
    config: RunConfig
    folder: Path | None
    rows: list[Row]
    given: Collection[str] = ()


class Reporter:
    """Hears of a run's events, in this order. By default it ignores each."""

    def setting_up(self, config: RunConfig) -> AbstractContextManager[None]:
        """Surround all that comes before the training loop, `open` included."""
        return nullcontext()

    def open(self, run: RunInfo) -> None:
        """The run has its folder, and begins its set-up."""

    def start(self, iterations: int, seconds: float) -> None:
        """The training loop begins, with this much work behind it."""

    def record(self, row: Row) -> None:
        """The strategy has been scored. The closing score comes after `stop`."""

    def advance(self, iterations: int, seconds: float) -> None:
        """An iteration is over."""

    def stop(self) -> None:
        """The training loop has ended, for whatever reason."""

    def finish(self, rows: list[Row]) -> None:
        """The result is on disk. These are all the evaluations, with their final baseline."""

    def close(self, failed: bool) -> None:
        """The run is over. This follows every `open`."""
