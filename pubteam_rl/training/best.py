"""The best strategy that a run has scored, by exploitability or guarantee, kept beside its last."""

import logging
from contextlib import suppress
from pathlib import Path
from typing import Any

from pubteam_rl.storage.archive import DamagedFileError
from pubteam_rl.storage.run_folder import (
    BEST_FILE,
    BEST_RESULT_FILE,
    Row,
    merit_key,
    read_best,
    replacing_best,
)
from pubteam_rl.storage.strategy_file import stored_work
from pubteam_rl.training.scorer import Scorer

log = logging.getLogger(__name__)


class Best:
    """Holds a new best strategy in memory until `save`.

    Attributes:
        row: its figures. Estimates rank no strategies, so a run that has only those has None.
    """

    def __init__(self, scorer: Scorer, folder: Path | None) -> None:
        self._scorer, self._folder = scorer, folder
        self.row: Row | None = None
        self._unsaved: Any = None

    def restore(self) -> None:
        """Take up the folder's best. Stored figures count only if they are of that very file."""
        if self._folder is None:
            return
        path, figures = self._folder / BEST_FILE, self._folder / BEST_RESULT_FILE
        row = read_best(self._folder)
        if row and (row["iterations"], row.get("seconds")) == stored_work(path):
            self.row = row
            return
        if path.exists():
            with suppress(DamagedFileError):
                log.info("Scoring %s again, as %s does not describe it", path, figures.name)
                self._unsaved, self.row = self._scorer.rescore(path)
        if self.row is None and (path.exists() or figures.exists()):
            log.warning("%s is damaged or lost: the best is now chosen from here on", path)
            figures.unlink(missing_ok=True)
        self.save()

    def offer(self, strategy: Any, row: Row) -> None:
        """Keep a strategy that has just been scored, unless an earlier one did better."""
        key = merit_key(row)
        if not self._folder or row[key] is None:
            return
        sign = 1 if key == "exploitability" else -1
        if self.row is None or sign * row[key] <= sign * self.row[key]:
            self.row, self._unsaved = row, self._scorer.snapshot(strategy)

    def save(self) -> None:
        """Write it, if it is new."""
        if self._folder and self.row and self._unsaved is not None:
            with replacing_best(self._folder, self.row):
                work = self.row["iterations"], self.row["seconds"]
                self._scorer.save(self._folder / BEST_FILE, self._unsaved, work)
            self._unsaved = None
