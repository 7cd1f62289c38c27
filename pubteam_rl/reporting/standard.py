"""The reporters that every run has."""

from pubteam_rl.reporting.progress import Progress
from pubteam_rl.reporting.wandb_log import WandbLog
from pubteam_rl.storage.run_folder import CURVES_FILE, Row
from pubteam_rl.training.reporters import Reporter, RunInfo


def standard_reporters() -> list[Reporter]:
    """Return the progress bar, `curves.png` and W&B, which uploads that picture."""
    return [Progress(), _Curves(), WandbLog()]


class _Curves(Reporter):
    def open(self, run: RunInfo) -> None:
        self._run = run

    def finish(self, rows: list[Row]) -> None:
        if self._run.folder is not None:
            from pubteam_rl.reporting.curves import draw_curves  # matplotlib is slow to import

            draw_curves(self._run.folder / CURVES_FILE, rows, self._run.title)
