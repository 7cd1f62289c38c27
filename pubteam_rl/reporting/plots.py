"""Pictures of runs, sweeps and strategies."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from pubteam_rl.arrays import Array
from pubteam_rl.policies.prescriptions import Reading
from pubteam_rl.storage.archive import replacing
from pubteam_rl.storage.run_folder import Row

EXPLOITABILITY_FLOOR = 1e-12  # an exact solution has no place on a log scale
_SERIES = {
    "upper_bound": ("upper bound", "#d55e00"),
    "team_value": ("team value", "#0072b2"),
    "lower_bound": ("lower bound", "#009e73"),
}


def draw_curves(path: Path, rows: list[Row], title: str) -> None:
    """Draw value and bounds against the TMECor, and exploitability on a log scale."""
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    values, gaps = figure.subplots(1, 2)
    iterations = [row["iterations"] for row in rows]
    marker = "o" if len(rows) < 5 else ""
    # The first evaluations are far out, and would flatten the part that matters.
    late = rows[len(rows) // 4 :]
    for key, (label, colour) in _SERIES.items():
        series = [row[key] for row in late]
        values.plot(iterations[-len(late) :], series, label=label, c=colour, marker=marker)
    draw_tmecor(values, rows[-1])
    low, high = min(r["lower_bound"] for r in late), max(r["upper_bound"] for r in late)
    values.set(ylabel="team payoff", ylim=_padded(low, high))
    values.legend(frameon=False)
    exploitability = [max(row["exploitability"], EXPLOITABILITY_FLOOR) for row in rows]
    gaps.plot(iterations, exploitability, c="#333333", marker=marker)
    gaps.set(ylabel="exploitability", yscale="log")
    for axes in (values, gaps):
        axes.set(xlabel="iterations", xscale="log")
    figure.suptitle(title, parse_math=False, fontsize=11, wrap=True)
    save(figure, path)


def draw_comparison(path: Path, games: dict[str, dict[str, list[list[Row]]]], axis: str) -> None:
    """Draw a row for each game, and in it each method's mean over its runs, with their range."""
    figure = Figure(figsize=(11, 3.4 * len(games)), layout="constrained")
    panels = figure.subfigures(len(games), squeeze=False)[:, 0]
    for panel, (game, methods) in zip(panels, games.items(), strict=True):
        values, gaps = panel.subplots(1, 2)
        late = []
        for number, (method, runs) in enumerate(methods.items()):
            for key, axes, style in (
                ("team_value", values, "-"),
                ("lower_bound", values, ":"),
                ("upper_bound", values, ":"),
                ("exploitability", gaps, "-"),
            ):
                x, curves = _aligned(runs, axis, key)
                if axes is gaps:
                    curves = np.maximum(curves, EXPLOITABILITY_FLOOR)
                else:
                    x, curves = x[len(x) // 2 :], curves[:, len(x) // 2 :]
                    late += curves[:, len(x) // 2 :].ravel().tolist()
                label = method.replace("$", r"\$") if axes is gaps else None
                look = {"ls": style, "c": f"C{number}", "marker": "o" if len(x) == 1 else ""}
                axes.plot(x, curves.mean(axis=0), label=label, **look)
                if style == "-":
                    axes.fill_between(
                        x, curves.min(axis=0), curves.max(axis=0), fc=f"C{number}", alpha=0.2
                    )
        ends = [rows[-1] for runs in methods.values() for rows in runs]
        draw_tmecor(values, max(ends, key=lambda row: row["tmecor_value"] is not None))
        values.set(ylabel="team value (dotted: bounds)", ylim=_padded(min(late), max(late)))
        gaps.set(ylabel="exploitability", yscale="log")
        for axes in (values, gaps):
            axes.set(xlabel=axis, xscale="log")
            if axes.get_legend_handles_labels()[0]:
                axes.legend(frameon=False, fontsize=8)
        panel.suptitle(game, parse_math=False, fontsize=11)
    save(figure, path)


def draw_reading(path: Path, reading: Reading) -> None:
    """Draw what each private state is prescribed, beside each member's belief."""
    figure = Figure(figsize=(10, 1.8 + 0.3 * min(len(reading.infosets), 60)), layout="constrained")
    given, *beliefs = figure.subplots(1, 1 + len(reading.beliefs))
    rows, left = np.arange(len(reading.infosets)), np.zeros(len(reading.infosets))
    names = np.array(reading.actions)
    for action in filter(None, dict.fromkeys(names.ravel().tolist())):
        share = (reading.chances * (names == action)).sum(axis=1)
        given.barh(rows, share, left=left, label=action.replace("$", r"\$"))
        left = left + share
    given.set_yticks(rows, reading.infosets, parse_math=False)
    given.set(xlabel="probability prescribed", xlim=(0, 1))
    figure.legend(loc="outside lower left", ncols=8, frameon=False)
    for axes, (seat, belief) in zip(beliefs, reading.beliefs.items(), strict=True):
        axes.barh(np.arange(len(belief)), belief, color="#777777")
        axes.set(xlabel=f"belief over seat {seat}'s states", yticks=np.arange(len(belief)))
    figure.suptitle(f"History {reading.history!r}: seat {reading.seat} moves", parse_math=False)
    save(figure, path)


def _aligned(runs: list[list[Row]], axis: str, key: str) -> tuple[Array, Array]:
    """Return the first run's points [X] that all runs span, and each run's figure there [R, X]."""
    first, last = max(rows[0][axis] for rows in runs), min(rows[-1][axis] for rows in runs)
    x = np.unique(np.clip([row[axis] for row in runs[0]], first, last))
    series = (([row[axis] for row in rows], [row[key] for row in rows]) for rows in runs)
    return x, np.array([np.interp(x, *pair) for pair in series])


def _padded(low: float, high: float) -> tuple[float, float]:
    margin = max((high - low) / 10, 1e-3 * max(abs(high), 1e-3))
    return low - margin, high + margin


def draw_tmecor(axes: Axes, row: Row) -> None:
    """Draw the dashed TMECor line, or the band in which it is known to lie."""
    if row["tmecor_value"] is not None:
        label = f"TMECor {row['tmecor_value']:.4f}"
        axes.axhline(row["tmecor_value"], c="black", ls="--", lw=1, label=label)
    elif row["tmecor_lower"] is not None:
        band = row["tmecor_lower"], row["tmecor_upper"]
        label = f"TMECor {band[0]:.4f} to {band[1]:.4f}"
        axes.axhspan(*band, fc="#00000018", ec="black", ls="--", lw=0.8, label=label)


def save(figure: Figure, path: Path) -> None:
    """Give a figure the house style, and write it as PNG."""
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        if axes.get_xscale() == "log":
            axes.xaxis.set_minor_formatter(LogFormatter())  # written as powers, they overlap
        axes.spines[["top", "right"]].set_visible(False)
    with replacing(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a game's name may be in any script
        figure.savefig(file, format="png", dpi=110)
