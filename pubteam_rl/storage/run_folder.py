"""The folder that holds one run."""

import json
import logging
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from pubteam_rl.core.algorithm import State
from pubteam_rl.core.errors import UserError, require
from pubteam_rl.core.schema import Settings
from pubteam_rl.storage import archive
from pubteam_rl.storage.legacy import migrations

FORMAT = 1
CHECKPOINT_FORMAT = 3
SETTINGS_FILE = "run.json"
RESULT_FILE = "result.json"
EARLIER_RESULT_FILE = "earlier_result.json"
METRICS_FILE = "metrics.jsonl"
CURVES_FILE = "curves.png"
STRATEGY_FILE = "strategy.npz"
BEST_FILE = "best.npz"
BEST_RESULT_FILE = "best.json"
_CHECKPOINTS = "checkpoint-*.npz"
_CHECKPOINTS_KEPT = 2

Row = dict[str, Any]
log = logging.getLogger(__name__)


def holds_run(folder: Path) -> bool:
    """Return whether a training run has been started in the folder, by any file that is left."""
    signs = (SETTINGS_FILE, METRICS_FILE, STRATEGY_FILE, BEST_FILE)
    return any((folder / name).exists() for name in signs) or has_checkpoint(folder)


def has_checkpoint(folder: Path) -> bool:
    """Return whether a run has a checkpoint, whole or not."""
    return any(folder.glob(_CHECKPOINTS))


def locate_strategy(run: Path) -> tuple[Path, Path]:
    """Return a run's folder and a strategy's file, given either. A folder stands for its last."""
    named = re.fullmatch(r"(best|strategy(-\d+)?)\.npz", run.name) and not run.is_dir()
    return (run.parent, run) if named else (run, run / STRATEGY_FILE)


def check_unused(folder: Path, resume: bool) -> None:
    """Refuse to train from the start over another run, or over this run's own strategy."""
    advice = f"go on with resume={folder}, or " * (folder / SETTINGS_FILE).exists()
    require(
        resume or not holds_run(folder),
        f"{folder} already holds a run: {advice}choose another folder",
    )
    require(
        has_checkpoint(folder) or not (folder / STRATEGY_FILE).exists(),
        f"cannot resume {folder}: it has no checkpoint, and starting again would overwrite its "
        f"{STRATEGY_FILE}; train in another folder",
    )


def read_settings(folder: Path) -> Settings:
    """Return the settings that a run was last started with."""
    if not (folder / SETTINGS_FILE).exists():
        state = "holds a run that cannot be read" if holds_run(folder) else "is not a run's folder"
        raise archive.DamagedFileError(f"{folder} {state}: it has no {SETTINGS_FILE}")
    settings = archive.read_json(folder / SETTINGS_FILE, FORMAT).get("settings")
    groups = [settings.get(key) for key in ("game", "algo")] if isinstance(settings, dict) else [0]
    if not all(isinstance(group, dict) and isinstance(group.get("name"), str) for group in groups):
        raise archive.DamagedFileError(f"{folder / SETTINGS_FILE} names no game or no algorithm")
    return migrations.upgrade_settings(settings or {})


def read_metrics(folder: Path) -> list[Row]:
    """Return a run's evaluations, less a last line that is still being written."""
    path = folder / METRICS_FILE
    try:
        return [json.loads(line) for line in path.read_text(encoding="utf-8").split("\n")[:-1]]
    except (OSError, ValueError) as error:
        raise archive.DamagedFileError(f"cannot read {path}: {error}") from None


def read_result(folder: Path) -> Row:
    """Return a finished run's closing figures."""
    return archive.read_json(folder / RESULT_FILE, FORMAT)


def write_result(folder: Path, figures: Row) -> None:
    """Write the closing figures of either command."""
    archive.write_json(folder / RESULT_FILE, {"format": FORMAT, **figures})


def is_finished(folder: Path) -> bool:
    """Return whether a run has its settings, its closing figures and their strategy."""
    with suppress(archive.DamagedFileError):
        return (
            bool(read_settings(folder) and read_result(folder))
            and (folder / STRATEGY_FILE).exists()
        )
    return False


def keep_strategy(folder: Path, iterations: int) -> Path:
    """Copy a run's strategy to a name that training leaves alone, and return that."""
    kept = folder / f"strategy-{iterations:010d}.npz"
    with (folder / STRATEGY_FILE).open("rb") as source, archive.replacing(kept) as copy:
        shutil.copyfileobj(source, copy)
    return kept


def merit_key(row: Row) -> str:
    """Return the figure that ranks strategies: the guarantee, where no upper bound is proven."""
    return "lower_bound" if row.get("upper_bound", 0) is None else "exploitability"


def read_best(folder: Path) -> Row | None:
    """Return the figures of a run's best-scored strategy, if it holds both whole."""
    try:
        row = archive.read_json(folder / BEST_RESULT_FILE, FORMAT)
    except archive.DamagedFileError:
        return None
    whole = all(isinstance(row.get(key), int | float) for key in (merit_key(row), "iterations"))
    return row if whole and (folder / BEST_FILE).exists() else None


@contextmanager
def replacing_best(folder: Path, figures: Row) -> Iterator[None]:
    """Surround the writing of `BEST_FILE`, so that no kill leaves it another's figures."""
    (folder / BEST_RESULT_FILE).unlink(missing_ok=True)
    yield
    archive.write_json(folder / BEST_RESULT_FILE, {"format": FORMAT, **figures})


class RunFolder:
    """Write access to a run's folder. Get it from `claim`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._damaged: list[Path] = []

    @classmethod
    @contextmanager
    def claim(cls, path: Path, resume: bool) -> Iterator["RunFolder"]:
        """Hold a folder against other processes. The lock dies with its process."""
        try:
            path.mkdir(parents=True, exist_ok=True)
            lock = FileLock(path / ".lock").acquire(blocking=False)
        except Timeout:
            raise UserError(f"another process is writing to {path}") from None
        except OSError as error:
            raise UserError(f"cannot write to {path}: {error.strerror}") from None
        with lock:
            check_unused(path, resume)
            archive.remove_leftovers(path)
            yield cls(path)

    def begin(self, settings: Settings, rows: list[Row]) -> None:
        """Record the settings, and cut the metrics back to those of the restored checkpoint."""
        # Until this start has finished too, nobody may take the run for a finished one.
        with suppress(FileNotFoundError):
            (self.path / RESULT_FILE).replace(self.path / EARLIER_RESULT_FILE)
        for bad in self._damaged:  # or they would count among the checkpoints that are kept
            bad.replace(bad.with_suffix(".damaged"))
        kept = {key: value for key, value in settings.items() if key != "trust"}
        archive.write_json(self.path / SETTINGS_FILE, {"format": FORMAT, "settings": kept})
        self.write_metrics(rows)

    def write_metrics(self, rows: list[Row]) -> None:
        """Replace the metrics file. It is short, and an append could be torn."""
        lines = [json.dumps(row, allow_nan=False) + "\n" for row in rows]
        archive.write_text(self.path / METRICS_FILE, "".join(lines))

    def save_checkpoint(self, iteration: int, state: State) -> None:
        """Write a checkpoint, and only then drop the oldest."""
        path = self.path / f"checkpoint-{iteration:010d}.npz"
        archive.write_state(path, CHECKPOINT_FORMAT, state)
        for old in self._checkpoints()[_CHECKPOINTS_KEPT:]:
            old.unlink()

    def load_checkpoint(self) -> State | None:
        """Return the newest checkpoint that is whole, or None if none was ever written."""
        damaged: list[Path] = []
        for path in self._checkpoints():
            try:
                state = archive.read_state(path, CHECKPOINT_FORMAT)
            except archive.DamagedFileError:
                damaged.append(path)
                continue
            for bad in damaged:
                log.warning("%s is damaged: falling back to %s", bad, path.name)
            self._damaged = damaged
            migrations.upgrade_checkpoint(state, read_settings(self.path)["algo"]["name"])
            return state
        names = ", ".join(path.name for path in damaged)
        require(not damaged, f"cannot resume {self.path}: every checkpoint is damaged ({names})")
        return None

    def _checkpoints(self) -> list[Path]:
        return sorted(self.path.glob(_CHECKPOINTS), reverse=True)
