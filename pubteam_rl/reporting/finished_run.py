"""One run as a report reads it: whole, and finished with the settings that it states."""

import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from pubteam_rl.core.errors import require
from pubteam_rl.core.schema import Settings
from pubteam_rl.reporting.series import BOUNDS, ESTIMATES, TMECOR, is_estimated, is_one_sided
from pubteam_rl.storage import run_folder, strategy_file
from pubteam_rl.storage.archive import read_state
from pubteam_rl.storage.run_folder import METRICS_FILE, RESULT_FILE, STRATEGY_FILE, Row
from pubteam_rl.training.config import lookup

_ALWAYS = ("iterations", "seconds", "team_value")
_OTHERS = ("exploitability", "approximate_exploitability", "uniform_value_against_rules")
_FIGURES = (*_ALWAYS, *BOUNDS, *ESTIMATES, *TMECOR, *_OTHERS)


@dataclass(frozen=True)
class FinishedRun:
    """A run's folder, its run.json, result.json and metrics.jsonl, and its game's fingerprint."""

    folder: Path
    settings: Settings
    result: Row
    rows: list[Row]
    fingerprint: str


def read_finished(folder: Path) -> FinishedRun:
    """Read a run, or raise a `UserError` that says why its figures cannot be trusted."""
    settings = run_folder.read_settings(folder)
    require((folder / RESULT_FILE).exists(), f"it is unfinished, as it has no {RESULT_FILE}")
    result, rows = run_folder.read_result(folder), run_folder.read_metrics(folder)
    stated = type(settings.get("seed")) is int and isinstance(settings.get("train"), dict)
    require(stated, f"its {run_folder.SETTINGS_FILE} is damaged")
    require(_is_whole(result), f"its {RESULT_FILE} is damaged")
    alike = (_is_whole(row) and is_estimated(row) == is_estimated(result) for row in rows)
    require(rows and all(alike), f"its {METRICS_FILE} is empty or damaged")
    require(
        all(rows[-1].get(key) == result.get(key) for key in _FIGURES),
        f"its {METRICS_FILE} does not end in its result: it is being resumed, was killed while "
        "resuming, or is damaged",
    )
    require(
        settings.get("resume") is None or _met_its_limit(settings, result, rows),
        "it has been resumed, and has not reached its new limit",
    )
    stored = read_state(folder / STRATEGY_FILE, strategy_file.FORMAT)
    work = stored.get("work", [result["iterations"]])  # format 1 does not say
    require(
        isinstance(stored.get("game"), str)
        and isinstance(work, list)
        and work[:1] == [result["iterations"]],
        f"its {STRATEGY_FILE} is not the one that its result scores",
    )
    return FinishedRun(folder, settings, result, rows, stored["game"])


def _is_whole(row: Any) -> bool:
    """Return whether a row has the figures of its kind, and each figure is a number."""
    if not isinstance(row, dict):
        return False
    needed = [*_ALWAYS]
    if not (is_estimated(row) or is_one_sided(row)):
        needed += [*BOUNDS, "exploitability"]
    if any(row.get(key) is not None for key in TMECOR):
        needed += TMECOR[1:]
    errors = [f"{key}_error" for key in _FIGURES]
    given = [key for key in (*_FIGURES, *errors) if row.get(key) is not None]
    return all(_is_number(row.get(key)) for key in needed + given)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) < math.inf


def _met_its_limit(settings: Settings, result: Row, rows: list[Row]) -> bool:
    """A resume that is killed before its first evaluation leaves only its new limits to tell."""
    reason = result.get("stopped_by")
    if reason not in ("iterations", "seconds", "target"):
        return True
    limit = lookup(settings, f"train.{reason}")
    if not _is_number(limit):
        return bool(limit == "auto")
    if reason == "iterations":
        return bool(result["iterations"] >= limit)
    if reason == "target":
        return any(not is_estimated(row) and row["exploitability"] <= limit for row in rows)
    # A run stops short by two iterations, an evaluation and a checkpoint at most, and each of
    # those has fitted between two of its rows.
    longest = max(b - a for a, b in pairwise([0, *(row["seconds"] for row in rows)]))
    return bool(result["seconds"] + 4 * longest >= 0.99 * limit)
