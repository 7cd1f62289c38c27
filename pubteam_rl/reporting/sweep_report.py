"""Turn a sweep's folder into a table and plots."""

import csv
import io
import json
import logging
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pubteam_rl.errors import require
from pubteam_rl.games.game import describe
from pubteam_rl.reporting import numerals
from pubteam_rl.reporting.curves import draw_comparison
from pubteam_rl.reporting.plots import printable
from pubteam_rl.reporting.series import TMECOR, is_estimated, known_tmecor, tmecor_text
from pubteam_rl.schema import Settings
from pubteam_rl.storage import run_folder
from pubteam_rl.storage.archive import DamagedFileError, read_json, write_text
from pubteam_rl.storage.run_folder import Row
from pubteam_rl.training.config import dotted

_PAYOFFS = ("team_value", "lower_bound", "upper_bound")
_ESTIMATES = (
    "team_value",
    "value_against_uniform",
    "value_against_response",
    "found_response_value",
    "approximate_exploitability",
)
_WORK = ("iterations", "seconds")
_COLUMNS = (*_PAYOFFS, "exploitability", *_WORK)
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
        return dotted(self.settings["algo"]) | limits


# For each game, the runs of each method.
_Groups = dict[str, dict[str, list[_Run]]]


def write_report(sweeps: list[Path], out: Path, axis: str = "seconds") -> str:
    """Write report.md, report.csv and report.png in `out`, and return the Markdown tables."""
    groups, out = _group(_collect([sweep.expanduser() for sweep in sweeps])), out.expanduser()
    out.mkdir(parents=True, exist_ok=True)
    tables = "\n\n".join(filter(None, [_bounds_table(groups), _estimates_table(groups)]))
    write_text(out / "report.md", f"{tables}\n\n![Curves](report.png)\n")
    write_text(out / "report.csv", _csv(groups))
    curves = {g: {m: [r.rows for r in runs] for m, runs in by.items()} for g, by in groups.items()}
    draw_comparison(out / "report.png", curves, axis)
    return tables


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


def _statistics(runs: list[_Run], key: str) -> tuple[float | None, float | None]:
    """Return a figure's mean and standard deviation, as far as the runs give them."""
    values = [run.result[key] for run in runs if run.result.get(key) is not None]
    if len(values) < len(runs):
        return None, None
    return float(np.mean(values)), float(np.std(values, ddof=1)) if len(values) > 1 else None


def _optimum(methods: dict[str, list[_Run]]) -> Row:
    return known_tmecor(run.result for runs in methods.values() for run in runs)


def _of_kind(groups: _Groups, estimated: bool) -> Iterator[tuple[str, str, list[_Run], bool]]:
    """Yield each game, method and its runs, and whether the method is the game's first."""
    for game, methods in groups.items():
        own = [pair for pair in methods.items() if is_estimated(pair[1][0].result) == estimated]
        for number, (method, runs) in enumerate(own):
            yield game, method, runs, number == 0


def _bounds_table(groups: _Groups) -> str:
    lines = []
    for game, method, runs, first in _of_kind(groups, estimated=False):
        start = [_escaped(game), tmecor_text(_optimum(groups[game]), 5) or "unknown"]
        form = numerals.layout([run.result[key] for run in runs for key in _PAYOFFS], 5)
        cells = [
            *(_cell(runs, key, form) for key in _PAYOFFS),
            _cell(runs, "exploitability", ".2g"),
        ]
        lines.append([*(start if first else ["", ""]), *_around(method, runs, cells)])
    note = "Each cell is the mean over seeds, with the standard deviation where there are several."
    return _table(["game", "TMECor", "method", "runs", *_COLUMNS], lines, note)


def _estimates_table(groups: _Groups) -> str:
    lines = [
        [_escaped(game) * first, *_around(method, runs, [_estimate(runs, k) for k in _ESTIMATES])]
        for game, method, runs, first in _of_kind(groups, estimated=True)
    ]
    note = (
        "These are estimates. Each is the mean over seeds, ± the mean half-width of their 95% "
        "intervals; sd is the standard deviation between seeds."
    )
    return _table(["game", "method", "runs", *_ESTIMATES, *_WORK], lines, note)


def _around(method: str, runs: list[_Run], cells: list[str]) -> list[str]:
    """Return the cells with the method before them, and its work after."""
    spread = "(sd {})" if is_estimated(runs[0].result) else "± {}"
    work = [_cell(runs, key, ",.0f", spread) for key in _WORK]
    return [_escaped(method), str(len(runs)), *cells, *work]


def _cell(runs: list[_Run], key: str, form: str, spread_form: str = "± {}") -> str:
    mean, spread = _statistics(runs, key)
    text = format(mean, form)
    return text if spread is None else f"{text} {spread_form.format(format(spread, form))}"


def _estimate(runs: list[_Run], key: str) -> str:
    mean, spread = _statistics(runs, key)
    if mean is None:
        return "not measured"
    # Runs may be scored on the same deals, so their errors need not average out.
    text = numerals.estimate(mean, _statistics(runs, f"{key}_error")[0])
    return text if spread is None else f"{text} (sd {spread:.2g})"


def _table(keys: list[str], lines: list[list[str]], note: str) -> str:
    header = [[key.replace("_", " ") for key in keys], ["---"] * len(keys)]
    rows = "\n".join(f"| {' | '.join(line)} |" for line in header + lines)
    return f"{rows}\n\n{note}" if lines else ""


def _escaped(text: str) -> str:
    """Keep a file's name from acting as Markdown or HTML."""
    markup = r"([\\|*`<>&~$]|\](?=[(\[])|(?<![^\W_])_|_(?![^\W_]))"
    return re.sub(markup, r"\\\1", printable(text))


def _csv(groups: _Groups) -> str:
    out = io.StringIO()
    writer = csv.writer(out)
    keys = [*_COLUMNS, *_ESTIMATES[1:]]
    columns = [f"{key}_{part}" for key in keys for part in ("mean", "std")]
    errors = [f"{key}_error" for key in _ESTIMATES]
    writer.writerow(["game", "method", "seeds", TMECOR[0], *columns, *errors, *TMECOR[1:]])
    for game, methods in groups.items():
        value, *band = _optimum(methods).values()
        for method, runs in methods.items():
            seeds = json.dumps([run.settings["seed"] for run in runs])
            # A spreadsheet would run a name that starts like a formula.
            names = [re.sub("^(?=[=+@-])", "'", printable(name)) for name in (game, method)]
            numbers = [number for key in keys for number in _statistics(runs, key)]
            numbers += [_statistics(runs, key)[0] for key in errors]
            writer.writerow([*names, seeds, value, *numbers, *band])
    return out.getvalue()
