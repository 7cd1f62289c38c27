"""Pictures of how one run, or the runs of a sweep, converged."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pubteam_rl.core.arrays import Array
from pubteam_rl.reporting.numerals import NOISE
from pubteam_rl.reporting.plots import add_key, add_title, colour, drawing, key_height
from pubteam_rl.reporting.series import (
    BOUNDS,
    ESTIMATES,
    error_of,
    is_estimated,
    is_exact,
    is_one_sided,
    known_tmecor,
    tmecor_text,
)
from pubteam_rl.storage.run_folder import Row

_COLOURS = {
    "upper_bound": "#d55e00",
    "team_value": "#0072b2",
    "lower_bound": "#009e73",
    "found_response_value": "#d55e00",
    "value_against_response": "#009e73",
    "value_against_uniform": "#cc79a7",
    "value_against_rules": "#000000",
}
_GREY = "#333333"
_PANEL_HEIGHT = 3.6
_LOG_RANGE = 1e-12  # an exact solution has no place on a log scale, so it is drawn this far down

Runs = list[list[Row]]


class _Curve(NamedTuple):
    """A figure at X points: its mean over runs, and the band that they span with their errors."""

    x: Array
    mean: Array
    low: Array
    high: Array

    def after(self, share: float) -> "_Curve":
        """Drop the first evaluations, which are far out and would flatten the part that matters."""
        return _Curve(*(part[int(share * len(self.x)) :] for part in self))


def draw_curves(path: Path, rows: list[Row], title: str) -> None:
    """Draw a run's value and bounds against the TMECor, or its estimates with their bands."""
    with drawing(path, _PANEL_HEIGHT + 0.6) as figure:
        left, right = figure.subplots(1, 2)
        if is_estimated(rows[-1]):
            key, (apart, alone, shared) = {}, _panels(left, right, rows[-1:])
            for name, label in ESTIMATES.items():
                if curve := _curve([rows], "iterations", name):
                    key[label] = _draw(alone if name == apart else shared, curve, _COLOURS[name])
            key |= _draw_trivial(alone, rows[-1:])
            _label(shared, "team payoff", "iterations")
            _label(alone, f"team payoff {ESTIMATES[apart]}", "iterations")
            title += " (estimates, with 95% intervals)"
        else:
            names = _proven(rows[-1])
            late = {name: _full_curve([rows], "iterations", name).after(0.25) for name in names}
            key = {BOUNDS[name]: _draw(left, c, _COLOURS[name]) for name, c in late.items()}
            name = "found_response_value"
            if is_one_sided(rows[-1]) and (found := _curve([rows], "iterations", name)):
                late[name], key[ESTIMATES[name]] = found, _draw(left, found, _COLOURS[name], "")
            key |= _draw_tmecor(left, rows[-1])
            _focus(left, list(late.values()), rows[-1])
            _draw_gaps(right, [(_gap_curve([rows], "iterations"), _GREY)])
            _label(left, "team payoff", "iterations")
            _label(right, _gap_name(rows[-1:]), "iterations")
        add_key(figure, key)
        add_title(figure, title)


def draw_comparison(path: Path, games: dict[str, dict[str, Runs]], axis: str) -> None:
    """Draw a row for each game, and in it each method's mean over its runs, with their range."""
    heights = [_PANEL_HEIGHT + 0.3 + key_height(list(methods)) for methods in games.values()]
    with drawing(path, sum(heights)) as figure:
        panels = figure.subfigures(len(games), squeeze=False, height_ratios=heights)[:, 0]
        for panel, (game, methods) in zip(panels, games.items(), strict=True):
            groups = [(runs, colour(number)) for number, runs in enumerate(methods.values())]
            estimated = any(is_estimated(rows[-1]) for runs, _ in groups for rows in runs)
            compare = _compare_estimates if estimated else _compare_bounds
            left, right = panel.subplots(1, 2)
            markers = compare(left, right, groups, axis)
            lines = (Line2D([], [], color=shade) for _, shade in groups)
            add_key(panel, dict(zip(methods, lines, strict=True)) | markers)
            add_title(panel, game + " (estimates, with 95% intervals)" * estimated)


def _compare_bounds(
    left: Axes, right: Axes, groups: list[tuple[Runs, Any]], axis: str
) -> dict[str, Any]:
    late = []
    for runs, shade in groups:
        for name in _proven(runs[0][-1]):
            curve = _full_curve(runs, axis, name).after(0.5)
            bound = curve._replace(low=curve.mean, high=curve.mean)
            _draw(left, *((curve, shade) if name == "team_value" else (bound, shade, ":", "_")))
            late.append(curve.after(0.5))
    optimum = known_tmecor(rows[-1] for runs, _ in groups for rows in runs)
    _focus(left, late, optimum)
    _draw_gaps(right, [(_gap_curve(runs, axis), c) for runs, c in groups])
    _label(left, "team value", axis)
    _label(right, _gap_name([rows[-1] for runs, _ in groups for rows in runs]), axis)
    return {"bounds": Line2D([], [], color=_GREY, ls=":")} | _draw_tmecor(left, optimum)


def _compare_estimates(
    left: Axes, right: Axes, groups: list[tuple[Runs, Any]], axis: str
) -> dict[str, Any]:
    results = [rows[-1] for runs, _ in groups for rows in runs]
    apart, alone, shared = _panels(left, right, results)
    looks = {
        "team_value": (shared, "-", "o"),
        "found_response_value": (shared, "", "v"),
        "value_against_response": (shared, "", "^"),
        apart: (alone, "-", "o"),
    }
    markers = {}
    for runs, shade in groups:
        for name, (axes, line, marker) in looks.items():
            if curve := _curve(runs, axis, name):
                _draw(axes, curve, shade, line, marker)
                if not line:
                    markers[ESTIMATES[name]] = Line2D([], [], color=_GREY, ls="", marker=marker)
    _label(shared, "team value", axis)
    _label(alone, f"team payoff {ESTIMATES[apart]}", axis)
    return markers | _draw_trivial(alone, results)


def _panels(left: Axes, right: Axes, results: list[Row]) -> tuple[str, Axes, Axes]:
    """Return the estimate that has a panel to itself, that panel, and the other one."""
    if any(row.get("value_against_rules") is not None for row in results):
        return "value_against_rules", left, right
    return "value_against_uniform", right, left


def _draw_trivial(axes: Axes, results: list[Row]) -> dict[str, Any]:
    """Draw what uniform play gets against the rules, if that is known."""
    known = [v for row in results if (v := row.get("uniform_value_against_rules")) is not None]
    if not known:
        return {}
    return {"uniform play against the rules": axes.axhline(known[0], c=_GREY, ls="--", lw=1)}


def _curve(runs: Runs, axis: str, key: str) -> _Curve | None:
    """Return a figure at the first run's points that all runs span, unless some run lacks it."""
    known = [[row for row in rows if row.get(key) is not None] for rows in runs]
    return _full_curve(known, axis, key) if all(known) else None


def _full_curve(runs: Runs, axis: str, key: str) -> _Curve:
    first, last = max(rows[0][axis] for rows in runs), min(rows[-1][axis] for rows in runs)
    x = np.unique(np.clip([row[axis] for row in runs[0]], first, last))
    tables = [np.array([(r[axis], r[key], error_of(r, key) or 0) for r in rows]).T for rows in runs]
    values, errors = (np.array([np.interp(x, t[0], t[part]) for t in tables]) for part in (1, 2))
    return _Curve(x, values.mean(axis=0), (values - errors).min(0), (values + errors).max(0))


def _proven(row: Row) -> list[str]:
    return [name for name in BOUNDS if row[name] is not None]


def _gap_curve(runs: Runs, axis: str) -> _Curve:
    """With no upper bound, the gap is what a best response would add to the adversary's payoff."""
    if not is_one_sided(runs[0][-1]):
        return _full_curve(runs, axis, "exploitability")
    gaps = [[r | {"gap": r["team_value"] - r["lower_bound"]} for r in rows] for rows in runs]
    return _full_curve(gaps, axis, "gap")


def _draw(axes: Axes, curve: _Curve, shade: Any, line: str = "-", marker: str = "o") -> Line2D:
    few = len(curve.x) < 5 or not line
    if few:
        if (curve.high > curve.low).any():
            middle, half = (curve.high + curve.low) / 2, (curve.high - curve.low) / 2
            axes.errorbar(curve.x, middle, half, fmt="none", color=shade, capsize=6, lw=1)
    else:
        axes.fill_between(curve.x, curve.low, curve.high, fc=shade, alpha=0.2)
    return axes.plot(curve.x, curve.mean, color=shade, ls=line, marker=marker * few)[0]


def _draw_gaps(axes: Axes, curves: list[tuple[_Curve, Any]]) -> None:
    floor = _LOG_RANGE * max(curve.high.max() for curve, _ in curves)
    for curve, shade in curves:
        _draw(axes, _Curve(curve.x, *np.maximum(curve[1:], floor)), shade)
    axes.set(yscale="log" if floor > 0 else "linear")


def _gap_name(rows: list[Row]) -> str:
    if any(map(is_one_sided, rows)):
        return "team value less guarantee"
    return "exploitability" if all(map(is_exact, rows)) else "exploitability, at most"


def _draw_tmecor(axes: Axes, row: Row) -> dict[str, Any]:
    """Draw the dashed TMECor line, or the band in which it is proven to lie."""
    text = tmecor_text(row, 4)
    if text is None:
        return {}
    if row["tmecor_value"] is not None:
        return {f"TMECor {text}": axes.axhline(row["tmecor_value"], c="black", ls="--", lw=1)}
    ends = row["tmecor_lower"], row["tmecor_upper"]
    return {f"TMECor {text}": axes.axhspan(*ends, fc="#00000018", ec="black", ls="--", lw=0.8)}


def _focus(axes: Axes, curves: list[_Curve], optimum: Row) -> None:
    """Show these curves and the TMECor, whatever else is drawn."""
    known = [] if optimum.get("tmecor_value") is None else [optimum["tmecor_value"]]
    shown = np.concatenate([known, *(curve.mean for curve in curves)])
    low, high, size = shown.min(), shown.max(), np.abs(shown).max()
    # A solved game's figures still differ by their allowance for rounding, as its band's ends do.
    allowance = optimum["tmecor_upper"] - optimum["tmecor_lower"] if known else 0.0
    noise = max(10 * NOISE * size, 1e-11 * min(size, 1), 10 * allowance)
    margin = (high - low) / 10 if high - low > noise else max(1e-3 * (size or 1), 10 * noise)
    axes.set_ylim(low - margin, high + margin)


def _label(axes: Axes, name: str, axis: str) -> None:
    low, high = axes.dataLim.intervalx
    axes.set(xscale="log" if high > 30 * low > 0 else "linear")
    axes.set_xlabel(axis + " (logarithmic)" * (axes.get_xscale() == "log"))
    axes.set_ylabel(name + " (logarithmic)" * (axes.get_yscale() == "log"))
    if axis == "iterations" and axes.get_xscale() == "linear":
        axes.locator_params("x", integer=True, min_n_ticks=1, nbins=6)
