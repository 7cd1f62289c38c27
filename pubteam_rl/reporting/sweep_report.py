"""Turn a sweep's folder into tables and plots."""

from pathlib import Path

from pubteam_rl.reporting.curves import draw_comparison
from pubteam_rl.reporting.sweep_runs import grouped_runs
from pubteam_rl.reporting.sweep_tables import (
    bounds_table,
    cross_play_table,
    csv_table,
    estimates_table,
)
from pubteam_rl.storage.archive import write_text


def write_report(sweeps: list[Path], out: Path, axis: str = "seconds") -> str:
    """Write report.md, report.csv and report.png in `out`, and return the Markdown tables."""
    groups = grouped_runs(sweeps)
    out.mkdir(parents=True, exist_ok=True)
    write_text(out / "report.csv", csv_table(groups))
    curves = {g: {m: [r.rows for r in runs] for m, runs in by.items()} for g, by in groups.items()}
    draw_comparison(out / "report.png", curves, axis)
    matches = [cross_play_table(game, methods) for game, methods in groups.items()]
    tables = "\n\n".join(filter(None, [bounds_table(groups), estimates_table(groups), *matches]))
    write_text(out / "report.md", f"{tables}\n\n![Curves](report.png)\n")
    return tables
