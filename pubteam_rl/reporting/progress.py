"""A run's progress: a bar on a terminal, and plain lines anywhere else."""

import math
import multiprocessing
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tqdm import tqdm

from pubteam_rl.reporting.summary import headline
from pubteam_rl.storage.run_folder import Row
from pubteam_rl.training.config import RunConfig
from pubteam_rl.training.reporters import Reporter, RunInfo

_LINE_SECONDS = 10.0


class Progress(Reporter):
    """Shows the share of the budget that is used, the time left and the latest figures."""

    @contextmanager
    def setting_up(self, config: RunConfig) -> Iterator[None]:
        over, started = threading.Event(), time.monotonic()

        def tell() -> None:
            while config.train.progress and not over.wait(_LINE_SECONDS):
                _say(f"Setting up, {tqdm.format_interval(time.monotonic() - started)} so far")

        teller = threading.Thread(target=tell, daemon=True)
        teller.start()
        try:
            yield
        finally:
            over.set()
            teller.join()

    def open(self, run: RunInfo) -> None:
        self._config = run.config.train
        self._display: _Bar | _Lines | None = None
        self._figures, self._used = "", 0.0

    def start(self, iterations: int, seconds: float) -> None:
        if not self._config.progress or sys.stderr is None or getattr(sys.stderr, "closed", False):
            return
        self._used = self._share(iterations, seconds)
        bounded = self._config.seconds is not None or self._config.iterations is not None
        # Workers share their parent's terminal, and would draw over each other.
        alone = sys.stderr.isatty() and multiprocessing.parent_process() is None
        self._display = (_Bar if alone else _Lines)(self._used, bounded)

    def _share(self, iterations: int, seconds: float) -> float:
        limits = (iterations, self._config.iterations), (seconds, self._config.seconds)
        return min(max((used / limit for used, limit in limits if limit), default=0.0), 1.0)

    def record(self, row: Row) -> None:
        self._figures = headline(row)

    def advance(self, iterations: int, seconds: float) -> None:
        self._used = self._share(iterations, seconds)
        if self._display is not None:
            self._display.show(self._used, self._figures)

    def stop(self) -> None:
        if self._display is not None:
            self._display.close(self._used, self._figures)


class _Bar:
    def __init__(self, used: float, bounded: bool) -> None:
        layout = "{percentage:3.0f}%|{bar}| {remaining} left" if bounded else "{elapsed}"
        self._bar = tqdm(
            total=1.0 if bounded else None,
            initial=used,
            bar_format=layout + "{postfix}",
            dynamic_ncols=True,
            smoothing=0,
            miniters=0,
            mininterval=0.2,
        )

    def show(self, used: float, figures: str) -> None:
        self._bar.set_postfix_str(figures, refresh=False)
        self._bar.update(used - self._bar.n)

    def close(self, used: float, figures: str) -> None:
        self._bar.close()


class _Lines:
    def __init__(self, used: float, bounded: bool) -> None:
        self._first, self._bounded = used, bounded
        self._started = self._written = time.monotonic()

    def show(self, used: float, figures: str) -> None:
        if time.monotonic() - self._written >= _LINE_SECONDS:
            self._write(used, figures)

    def close(self, used: float, figures: str) -> None:
        if figures:
            self._write(used, figures)

    def _write(self, used: float, figures: str) -> None:
        self._written = time.monotonic()
        elapsed = self._written - self._started
        parts = [tqdm.format_interval(elapsed)]
        if self._bounded and used > self._first:
            left = math.ceil(elapsed * (1 - used) / (used - self._first))
            parts = [f"{used:4.0%}", f"{tqdm.format_interval(left)} left"]
        _say(", ".join(filter(None, [*parts, figures])))


def _say(line: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError, ValueError):  # its reader may have gone, or it may be closed
            sys.stderr.write(line + "\n")
            sys.stderr.flush()
