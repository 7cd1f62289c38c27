"""Turn a sweep's folder into tables and plots."""

from collections.abc import Callable
from pathlib import Path

from pubteam_rl.reporting.curves import draw_comparison
from pubteam_rl.reporting.sweep_runs import grouped_runs
from pubteam_rl.reporting.sweep_tables import (
    bounds_table,
    cross_play_table,
    csv_table,
    estimates_table,
    guarantees_table,
)
from pubteam_rl.storage.archive import write_text


def write_report(
    sweeps: list[Path],
    out: Path,
    axis: str = "seconds",
    cross_play: bool = True,
    show: Callable[[str], object] = lambda table: None,
) -> str:
    """Write report.md, report.csv and report.png in `out`, and return the Markdown tables.

    Each table is saved and passed to `show` as soon as it is made. Cross-play is slow, so is last.
    """
    groups, tables = grouped_runs(sweeps), []

    def add(table: str) -> None:
        if table:
            tables.append(table)
            write_text(out / "report.md", "\n\n".join([*tables, "![Curves](report.png)\n"]))
            show(table)

    out.mkdir(parents=True, exist_ok=True)
    write_text(out / "report.csv", csv_table(groups))
    add(bounds_table(groups))
    add(guarantees_table(groups))
    add(estimates_table(groups))
    curves = {g: {m: [r.rows for r in runs] for m, runs in by.items()} for g, by in groups.items()}
    draw_comparison(out / "report.png", curves, axis)
    if cross_play:
        for game, methods in groups.items():
            add(cross_play_table(game, methods))
    return "\n\n".join(tables)
