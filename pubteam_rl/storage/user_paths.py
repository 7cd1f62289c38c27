"""Paths that users give for reading and writing."""

import os
from pathlib import Path

from pubteam_rl.core.errors import require
from pubteam_rl.storage.run_folder import (
    BEST_RESULT_FILE,
    CURVES_FILE,
    EARLIER_RESULT_FILE,
    RESULT_FILE,
    SETTINGS_FILE,
    holds_run,
)

_OURS = (SETTINGS_FILE, RESULT_FILE, EARLIER_RESULT_FILE, BEST_RESULT_FILE, CURVES_FILE)


def user_path(path: object) -> Path:
    """Return a path with `~` expanded."""
    require(isinstance(path, str | os.PathLike), f"expected a path, not {path!r:.80}")
    return Path(os.path.expanduser(path))  # type: ignore[call-overload]


def output_file(given: object, *suffixes: str) -> Path:
    """Check a file's name before the work that fills it, so that a slip overwrites nothing."""
    path = user_path(given)
    require(
        path.suffix.lower() in suffixes,
        f"the output must name a {suffixes[0]} file, not {str(path)!r}",
    )
    ours = path.name.lower() in _OURS and holds_run(path.parent.resolve())
    require(not ours, f"{path} belongs to a run: choose another name")
    require(not path.is_dir(), f"{path} is a folder: choose another name")
    return path
