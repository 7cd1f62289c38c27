"""Compute each game's baseline once, and share it between jobs through a cache on disk."""

import hashlib
import logging
import math
from contextlib import AbstractContextManager, ExitStack, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from pubteam_rl.algorithms.tabular.baseline import Baseline, compute_baseline
from pubteam_rl.algorithms.tabular.stopping import warn_of_precision
from pubteam_rl.beliefs.payoff_scale import scale_around
from pubteam_rl.core import deadline
from pubteam_rl.core.cache import cache_folder
from pubteam_rl.core.errors import UserError
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.storage.archive import read_json, write_json

FORMAT = 2  # format 1 left rounding out of its bounds, so its files are not read
log = logging.getLogger(__name__)


def find_baseline(
    evaluator: Evaluator, seconds: float, proven: tuple[float, float] | None = None
) -> Baseline | None:
    """Return the tightest bounds known, solving for `seconds` unless as much was spent before.

    `proven` adds the bounds that an exact solver's run has just reached.
    """
    path = _cache_path(evaluator)
    with ExitStack() as stack:
        # The cache only saves time, so a folder that cannot be written is no error.
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(_locked(path.with_suffix(".lock")))
        bounds, spent = cached = _read(path)
        if seconds > spent and (not bounds or Baseline.between(*bounds, evaluator).value is None):
            log.info("Computing the TMECor baseline (kept for later runs)")
            computed = compute_baseline(evaluator, seconds)
            spent = seconds if deadline.seconds_left() else spent  # it may have been cut short
            bounds = _tighter(bounds, computed and (computed.lower, computed.upper))
        bounds = _tighter(bounds, proven)
        if bounds and (bounds, spent) != cached:
            with suppress(UserError):
                write_json(path, {"format": FORMAT, "bounds": bounds, "seconds": spent})
    if not bounds:
        return None
    baseline = Baseline.between(*bounds, evaluator)
    rounding = scale_around(evaluator.game, sum(bounds) / 2).rounding
    if proven and baseline.value is None and bounds[1] - bounds[0] <= 2 * rounding:
        warn_of_precision(*bounds)
    return baseline


def _locked(path: Path) -> AbstractContextManager[object]:
    with suppress(Timeout):
        return FileLock(path).acquire(timeout=1)
    log.info("Waiting for another job, which is computing this game's baseline")
    return FileLock(path).acquire()


Bounds = tuple[float, float] | None


def _tighter(first: Bounds, second: Bounds) -> Bounds:
    if first and second:
        return max(first[0], second[0]), min(first[1], second[1])
    return first or second


def _read(path: Path) -> tuple[Bounds, float]:
    """Return the cached bounds and their seconds. Seconds that gave no bounds do not count."""
    with suppress(UserError, LookupError, TypeError, ValueError):
        data = read_json(path, FORMAT)
        bounds = float(data["bounds"][0]), float(data["bounds"][1])
        if -math.inf < bounds[0] <= bounds[1] < math.inf and data["format"] == FORMAT:
            return bounds, float(data["seconds"])
    return None, 0.0


def _cache_path(evaluator: Evaluator) -> Path:
    tree = evaluator.game.tree
    # The fingerprint rounds its numbers, and a value depends on all of their digits.
    digest = hashlib.sha256(evaluator.game.fingerprint.encode())
    for numbers in (tree.row_mass, tree.row_payoff, tree.scale, tree.offset):
        digest.update(numbers.tobytes())
    return cache_folder() / f"baselines-{FORMAT}" / f"{digest.hexdigest()[:32]}.json"
