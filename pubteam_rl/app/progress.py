"""The progress bar."""

import sys

from tqdm import tqdm

from pubteam_rl.app.config import TrainConfig
from pubteam_rl.app.run_folder import Row


class Progress:
    """Shows the share of the budget that is used, the time left and the latest bounds."""

    def __init__(self, config: TrainConfig, iterations: int, seconds: float, shown: bool) -> None:
        self._config = config
        bounded = config.seconds is not None or config.iterations is not None
        layout = "{percentage:3.0f}%|{bar}| {remaining} left" if bounded else "{elapsed}"
        self._bar = tqdm(
            total=1.0 if bounded else None,
            initial=self._share(iterations, seconds),
            bar_format=layout + "{postfix}",
            disable=not (config.progress and shown),
            dynamic_ncols=True,
            smoothing=0,
            miniters=0,
            mininterval=0.2 if sys.stderr.isatty() else 10,  # a log file keeps every redraw
        )

    def _share(self, iterations: int, seconds: float) -> float:
        limits = (iterations, self._config.iterations), (seconds, self._config.seconds)
        return min(max((used / limit for used, limit in limits if limit), default=0.0), 1.0)

    def update(self, iterations: int, seconds: float, row: Row | None) -> None:
        """Move the bar, and show the latest evaluation."""
        if row is not None:
            text = (
                "bounds [{lower_bound:.4f}, {upper_bound:.4f}], exploitability {exploitability:.2g}"
            )
            self._bar.set_postfix_str(text.format(**row), refresh=False)
        self._bar.update(self._share(iterations, seconds) - self._bar.n)

    def close(self) -> None:
        """Leave the bar as it stands."""
        self._bar.close()
