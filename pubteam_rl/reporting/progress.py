"""The progress bar."""

import sys

from tqdm import tqdm

from pubteam_rl.storage.run_folder import Row
from pubteam_rl.training.reporters import Reporter, RunInfo


class Progress(Reporter):
    """Shows the share of the budget that is used, the time left and the latest bounds."""

    def open(self, run: RunInfo) -> None:
        self._config = run.config.train
        self._running = False

    def start(self, iterations: int, seconds: float) -> None:
        config, self._running = self._config, True
        bounded = config.seconds is not None or config.iterations is not None
        layout = "{percentage:3.0f}%|{bar}| {remaining} left" if bounded else "{elapsed}"
        self._bar = tqdm(
            total=1.0 if bounded else None,
            initial=self._share(iterations, seconds),
            bar_format=layout + "{postfix}",
            disable=not config.progress,
            dynamic_ncols=True,
            smoothing=0,
            miniters=0,
            mininterval=0.2 if sys.stderr.isatty() else 10,  # a log file keeps every redraw
        )

    def _share(self, iterations: int, seconds: float) -> float:
        limits = (iterations, self._config.iterations), (seconds, self._config.seconds)
        return min(max((used / limit for used, limit in limits if limit), default=0.0), 1.0)

    def record(self, row: Row) -> None:
        if self._running:
            text = (
                "bounds [{lower_bound:.4f}, {upper_bound:.4f}], exploitability {exploitability:.2g}"
            )
            self._bar.set_postfix_str(text.format(**row), refresh=False)

    def advance(self, iterations: int, seconds: float) -> None:
        self._bar.update(self._share(iterations, seconds) - self._bar.n)

    def stop(self) -> None:
        self._running = False
        self._bar.close()
