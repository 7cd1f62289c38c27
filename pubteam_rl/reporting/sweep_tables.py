"""A sweep's runs as tables, in Markdown and CSV."""

import json
import logging
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from pubteam_rl.core.errors import UserError, require
from pubteam_rl.core.plugins import targets
from pubteam_rl.reporting import numerals
from pubteam_rl.reporting.cross_play import capped, cross_play
from pubteam_rl.reporting.finished_run import FinishedRun
from pubteam_rl.reporting.plots import printable
from pubteam_rl.reporting.series import (
    TMECOR,
    is_estimated,
    is_exact,
    is_one_sided,
    known_tmecor,
    tmecor_text,
)
from pubteam_rl.reporting.sweep_runs import Groups, statistics
from pubteam_rl.reporting.tables import csv_text, markdown_table, markdown_text
from pubteam_rl.storage.run_folder import Row

_PAYOFFS = ("team_value", "lower_bound", "upper_bound")
_ESTIMATES = (
    "team_value",
    "value_against_uniform",
    "value_against_response",
    "found_response_value",
    "approximate_exploitability",
)
_GUARANTEES = ("uniform_lower_bound", "lower_bound", "team_value", "found_response_value")
_AGAINST_RULES = ("value_against_rules", "uniform_value_against_rules")  # in the card games
_WORK = ("iterations", "seconds")
_COLUMNS = (*_PAYOFFS, "exploitability", *_WORK)
log = logging.getLogger(__name__)


def _optimum(methods: dict[str, list[FinishedRun]]) -> Row:
    return known_tmecor(run.result for runs in methods.values() for run in runs)


def _of_kind(groups: Groups, estimated: bool) -> Iterator[tuple[str, str, list[FinishedRun], bool]]:
    """Yield each game, method and its runs, and whether the method is the game's first."""
    for game, methods in groups.items():
        own = [pair for pair in methods.items() if is_estimated(pair[1][0].result) == estimated]
        for number, (method, runs) in enumerate(own):
            yield game, method, runs, number == 0


def bounds_table(groups: Groups) -> str:
    """Lay out the runs that were scored exactly or by bounds, if there are any."""
    lines = []
    for game, method, runs, first in _of_kind(groups, estimated=False):
        if is_one_sided(runs[0].result):
            continue
        start = [markdown_text(game), tmecor_text(_optimum(groups[game]), 5) or "unknown"]
        form = numerals.layout([run.result[key] for run in runs for key in _PAYOFFS], 5)
        exact = all(is_exact(run.result) for run in runs)
        gap = _cell(runs, "exploitability", ".2g", format if exact else numerals.at_most)
        cells = [
            _cell(runs, "team_value", form),
            _cell(runs, "lower_bound", form, numerals.at_least),
            _cell(runs, "upper_bound", form, numerals.at_most),
            gap if exact else f"at most {gap}",
        ]
        lines.append([*(start if first else ["", ""]), *_around(method, runs, cells)])
    note = "Each cell is the mean over seeds, with the standard deviation where there are several."
    return markdown_table(["game", "TMECor", "method", "runs", *_spaced(_COLUMNS)], lines, note)


def guarantees_table(groups: Groups) -> str:
    """Lay out the runs that have an exact guarantee and no upper bound, if there are any."""
    lines = []
    for game, method, runs, first in _of_kind(groups, estimated=False):
        if is_one_sided(runs[0].result):
            cells = [
                _cell(runs, key, "z.5f", numerals.at_least if key == "lower_bound" else format)
                for key in _GUARANTEES
            ]
            lines.append([markdown_text(game) * first, *_around(method, runs, cells)])
    note = (
        "Each cell is the mean over seeds, with the standard deviation where there are several. "
        "The lower bound is the exact guarantee. No upper bound is proven."
    )
    return markdown_table(["game", "method", "runs", *_spaced(_GUARANTEES + _WORK)], lines, note)


def estimates_table(groups: Groups) -> str:
    """Lay out the runs on simulated games, if there are any."""
    keys = _against_rules(groups) + _ESTIMATES
    lines = [
        [markdown_text(game) * first, *_around(method, runs, [_estimate(runs, k) for k in keys])]
        for game, method, runs, first in _of_kind(groups, estimated=True)
    ]
    note = (
        "These are estimates. Each is the mean over seeds, ± the mean half-width of their 95% "
        "intervals; sd is the standard deviation between seeds."
    )
    return markdown_table(["game", "method", "runs", *_spaced(keys + _WORK)], lines, note)


def _against_rules(groups: Groups) -> tuple[str, ...]:
    """Return the card games' own columns, if any run has them."""
    results = [run.result for by in groups.values() for runs in by.values() for run in runs]
    return tuple(key for key in _AGAINST_RULES if any(key in result for result in results))


def cross_play_table(game: str, methods: dict[str, list[FinishedRun]]) -> str:
    """Lay out each method's team against each one's adversary, or each seed's for a lone method."""
    entrants = defaultdict(list)
    for method, runs in methods.items():
        for run in runs:
            seed = f" seed={run.settings['seed']}" * (len(methods) == 1)
            entrants[method + seed].append(run.folder)
    if len(entrants) < 2:
        return ""
    playing = capped(entrants)
    try:
        code = targets([run.settings["game"] for runs in methods.values() for run in runs])
        require(not code, "a report never imports a game's code")
        log.info("Cross-play in %s (--no-cross-play skips it)", printable(game))
        cells = cross_play(playing)
    except UserError as error:  # no adversary, a user's code, a moved game, a lost strategy
        log.warning("No cross-play table for %s: %s", game, error)
        return ""
    names = list(map(markdown_text, playing))
    note = (
        f"Cross-play in {markdown_text(game)}: the payoff of each row's team against each column's "
        "adversary, as the mean over all pairs of their runs. A sampled cell has ± half the width "
        "of its 95% interval."
    )
    played, total = (sum(map(len, own.values())) for own in (playing, entrants))
    if played < total:
        note += f" Only {played} of the {total} runs play: the first runs of the first rows."
    lines = [[name, *row] for name, row in zip(names, cells, strict=True)]
    return markdown_table(["team", *names], lines, note)


def _around(method: str, runs: list[FinishedRun], cells: list[str]) -> list[str]:
    """Return the cells with the method before them, and its work after."""
    spread = "(sd {})" if is_estimated(runs[0].result) else "± {}"
    work = [_cell(runs, key, ",.0f", spread_form=spread) for key in _WORK]
    return [markdown_text(method), str(len(runs)), *cells, *work]


def _cell(
    runs: list[FinishedRun],
    key: str,
    form: str,
    write: Callable[[float, str], str] = format,
    spread_form: str = "± {}",
) -> str:
    mean, spread = statistics(runs, key)
    if mean is None:
        return "not measured"
    text = write(mean, form)
    return text if spread is None else f"{text} {spread_form.format(format(spread, form))}"


def _estimate(runs: list[FinishedRun], key: str) -> str:
    mean, spread = statistics(runs, key)
    if mean is None:
        return "not measured"
    # Runs may be scored on the same deals, so their errors need not average out.
    text = numerals.estimate(mean, statistics(runs, f"{key}_error")[0])
    return text if spread is None else f"{text} (sd {spread:.2g})"


def _spaced(keys: tuple[str, ...]) -> list[str]:
    return [key.replace("_", " ") for key in keys]


def csv_table(groups: Groups) -> str:
    """Give every figure at full precision, with an empty cell where a method lacks it."""
    keys = [*_COLUMNS, *_ESTIMATES[1:]]
    columns = [f"{key}_{part}" for key in keys for part in ("mean", "std")]
    errors = [f"{key}_error" for key in _ESTIMATES]
    last = _against_rules(groups)  # at the end, so that no other column moves
    added = [f"{key}_{part}" for key in last for part in ("mean", "std", "error")]
    lines: list[list[Any]] = [
        ["game", "method", "seeds", TMECOR[0], *columns, *errors, *TMECOR[1:], *added]
    ]
    for game, methods in groups.items():
        value, *band = _optimum(methods).values()
        for method, runs in methods.items():
            seeds = json.dumps([run.settings["seed"] for run in runs])
            numbers = [number for key in keys for number in statistics(runs, key)]
            numbers += [statistics(runs, key)[0] for key in errors]
            lines.append([game, method, seeds, value, *numbers, *band])
            for key in last:
                lines[-1] += [*statistics(runs, key), statistics(runs, f"{key}_error")[0]]
    return csv_text(lines)
