"""Pictures of a run."""

import warnings
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pubteam_rl.app.archive import replacing
from pubteam_rl.app.run_folder import Row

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
    for key, (label, colour) in _SERIES.items():
        values.plot(iterations, [row[key] for row in rows], label=label, c=colour, marker=marker)
    draw_tmecor(values, rows[-1])
    # The first evaluations are far out, and would flatten the part that matters.
    late = rows[len(rows) // 3 :]
    low, high = min(r["lower_bound"] for r in late), max(r["upper_bound"] for r in late)
    margin = max((high - low) / 4, 1e-3 * max(abs(high), 1e-3))
    values.set(ylabel="team payoff", ylim=(low - margin, high + margin))
    values.legend(frameon=False)
    exploitability = [max(row["exploitability"], EXPLOITABILITY_FLOOR) for row in rows]
    gaps.plot(iterations, exploitability, c="#333333", marker=marker)
    gaps.set(ylabel="exploitability", yscale="log")
    for axes in (values, gaps):
        axes.set(xlabel="iterations", xscale="log")
    figure.suptitle(title, parse_math=False, fontsize=11, wrap=True)
    save(figure, path)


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
        axes.spines[["top", "right"]].set_visible(False)
    with replacing(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a game's name may be in any script
        figure.savefig(file, format="png", dpi=110)
