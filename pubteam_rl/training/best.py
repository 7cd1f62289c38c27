"""The least exploitable strategy that a run has scored, kept beside its last."""

import math
from pathlib import Path
from typing import Any

from pubteam_rl.storage.run_folder import BEST_FILE, Row, read_best, replacing_best
from pubteam_rl.training.scorer import Scorer


class Best:
    """Holds a new best strategy in memory until `save`.

    Attributes:
        row: its figures. Estimates rank no strategies, so a run that has only those has None.
    """

    def __init__(self, scorer: Scorer, folder: Path | None) -> None:
        self._scorer, self._folder = scorer, folder
        self.row = None if folder is None else read_best(folder)
        self._unsaved: Any = None

    def offer(self, strategy: Any, row: Row) -> None:
        """Keep a strategy that has just been scored, unless an earlier one did better."""
        record = math.inf if self.row is None else self.row["exploitability"]
        if self._folder and row["exploitability"] is not None and row["exploitability"] <= record:
            self.row, self._unsaved = row, self._scorer.snapshot(strategy)

    def save(self) -> None:
        """Write it, if it is new."""
        if self._folder and self.row and self._unsaved is not None:
            with replacing_best(self._folder, self.row):
                work = self.row["iterations"], self.row["seconds"]
                self._scorer.save(self._folder / BEST_FILE, self._unsaved, work)
            self._unsaved = None
