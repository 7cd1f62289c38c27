"""Turn a sweep's folder into a table and plots."""

import csv
import io
import json
import logging
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pubteam_rl.errors import require
from pubteam_rl.games.game import describe
from pubteam_rl.reporting.plots import draw_comparison
from pubteam_rl.schema import Settings
from pubteam_rl.storage import run_folder
from pubteam_rl.storage.archive import DamagedFileError, read_json, write_text
from pubteam_rl.storage.run_folder import Row

_COLUMNS = ("team_value", "lower_bound", "upper_bound", "exploitability", "iterations", "seconds")
_LIMITS = ("seconds", "iterations", "target")
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Run:
    settings: Settings
    result: Row
    rows: list[Row]

    @property
    def recipe(self) -> Settings:
        """All that shapes the outcome, other than the game and the seed."""
        limits = {f"train.{key}": self.settings["train"][key] for key in _LIMITS}
        return self.settings["algo"] | limits


# For each game, the runs of each method.
_Groups = dict[str, dict[str, list[_Run]]]


def write_report(sweeps: list[Path], out: Path, axis: str = "seconds") -> str:
    """Write report.md, report.csv and report.png in `out`, and return the Markdown table."""
    groups = _group(_collect(sweeps))
    out.mkdir(parents=True, exist_ok=True)
    table = _markdown(groups)
    note = "Each cell is the mean over seeds, with the standard deviation where there are several."
    write_text(out / "report.md", f"{table}\n\n{note}\n\n![Curves](report.png)\n")
    write_text(out / "report.csv", _csv(groups))
    curves = {g: {m: [r.rows for r in runs] for m, runs in by.items()} for g, by in groups.items()}
    draw_comparison(out / "report.png", curves, axis)
    return table


def _collect(sweeps: list[Path]) -> list[_Run]:
    for sweep in sweeps:
        require(sweep.is_dir(), f"{sweep} is not a folder")
    found = {p.parent.resolve() for sweep in sweeps for p in sweep.rglob(run_folder.SETTINGS_FILE)}
    runs = []
    for folder in sorted(found, key=lambda path: (len(str(path)), path)):
        try:
            result = read_json(folder / run_folder.RESULT_FILE, run_folder.FORMAT)
            runs.append(
                _Run(run_folder.read_settings(folder), result, run_folder.read_metrics(folder))
            )
        except DamagedFileError:
            log.warning("Left out %s, which is unfinished or damaged", folder)
    require(runs, f"no finished run under {', '.join(map(str, sweeps))}")
    return runs


def _group(runs: list[_Run]) -> _Groups:
    """Runs are pooled only if they differ in nothing but the seed."""
    by_game = defaultdict(list)
    for run in runs:
        by_game[describe(run.settings["game"])].append(run)
    groups: _Groups = {}
    for game, own in by_game.items():
        for run in own:
            name = run.recipe["name"]
            peers = [other.recipe for other in own if other.recipe["name"] == name]
            varied = [k for k, v in run.recipe.items() if any(peer.get(k) != v for peer in peers)]
            label = " ".join([name, *(f"{key}={run.recipe[key]}" for key in varied)])
            groups.setdefault(game, {}).setdefault(label, []).append(run)
    return groups


def _statistics(runs: list[_Run], key: str) -> tuple[float, float | None]:
    values = [run.result[key] for run in runs]
    return float(np.mean(values)), float(np.std(values, ddof=1)) if len(values) > 1 else None


def _optimum(methods: dict[str, list[_Run]]) -> float | None:
    values = (run.result["tmecor_value"] for runs in methods.values() for run in runs)
    return next((value for value in values if value is not None), None)


def _markdown(groups: _Groups) -> str:
    header = ["game", "TMECor", "method", "runs", *(key.replace("_", " ") for key in _COLUMNS)]
    lines = [header, ["---"] * len(header)]
    for game, methods in groups.items():
        optimum = _optimum(methods)
        start = [_escaped(game), "unknown" if optimum is None else f"{optimum:.5f}"]
        for method, runs in methods.items():
            cells = []
            for key, style in zip(_COLUMNS, [".5f"] * 3 + [".2g", ",.0f", ".0f"], strict=True):
                mean, spread = _statistics(runs, key)
                cells.append(f"{mean:{style}}" + ("" if spread is None else f" ± {spread:{style}}"))
            lines.append([*start, _escaped(method), str(len(runs)), *cells])
            start = ["", ""]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _escaped(text: str) -> str:
    """Keep a file's name from acting as Markdown or HTML."""
    return re.sub(
        r"([\\|*`<>&~$]|\](?=\()|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", " ".join(text.split())
    )


def _csv(groups: _Groups) -> str:
    out = io.StringIO()
    writer = csv.writer(out)
    columns = [f"{key}_{part}" for key in _COLUMNS for part in ("mean", "std")]
    writer.writerow(["game", "method", "seeds", "tmecor_value", *columns])
    for game, methods in groups.items():
        for method, runs in methods.items():
            seeds = json.dumps([run.settings["seed"] for run in runs])
            # A spreadsheet would run a name that starts like a formula.
            names = [f"'{name}" if name[0] in "=+-@" else name for name in (game, method)]
            numbers = [number for key in _COLUMNS for number in _statistics(runs, key)]
            writer.writerow([*names, seeds, _optimum(methods), *numbers])
    return out.getvalue()
