"""The benchmark's one table: each instance's proven value, with the learners beside it."""

from pathlib import Path
from typing import NamedTuple

from pubteam_rl.core.errors import require
from pubteam_rl.reporting import numerals
from pubteam_rl.reporting.tables import csv_text, latex_table, markdown_table, markdown_text
from pubteam_rl.storage.archive import write_text
from pubteam_rl.storage.run_folder import Row

_SOLVER = "solver"
_SOLVERS_FIGURES = ("method", "lower_bound", "upper_bound", "job_seconds", "peak_mb")
_OTHERS_FIGURES = ("lower_bound", "upper_bound", "seconds")
_NOTE = (
    "The TMECor is proven to lie in the interval. Seconds and MB are the solver's whole job, with "
    "building and proofs. Each other algorithm's cell is what its team is proven to guarantee."
)


class Entry(NamedTuple):
    """One job. `role` is the `algo` that it was given, and `result` is None if it failed."""

    instance: str
    seed: int
    role: str
    size: Row
    result: Row | None


def write_suite_report(entries: list[Entry], folder: Path) -> str:
    """Write benchmark.md, benchmark.csv and benchmark.tex, and return the Markdown."""
    others = [role for role in dict.fromkeys(e.role for e in entries) if role != _SOLVER]
    rows = _rows(entries, others)
    names = ["instance", "sides", "sequences", "DAG edges", "TMECor", "method", "seconds", "MB"]
    names += others
    seeds = len({entry.seed for entry in entries}) > 1
    lines = [_cells(row, others, seeds) for row in rows]
    markdown = markdown_table(names, [list(map(markdown_text, line)) for line in lines], _NOTE)
    write_text(folder / "benchmark.md", markdown + "\n")
    write_text(folder / "benchmark.csv", csv_text([rows[0], *map(dict.values, rows)]))
    write_text(folder / "benchmark.tex", latex_table(names, lines, _NOTE))
    return markdown


def _rows(entries: list[Entry], others: list[str]) -> list[Row]:
    """Return a row for each instance and seed, with None for each figure that no job gave."""
    columns = {role: {f"{role}_{key}": key for key in _OTHERS_FIGURES} for role in others}
    columns = {_SOLVER: {key: key for key in _SOLVERS_FIGURES}} | columns
    blank = {name: None for own in columns.values() for name in own}
    cells = {(entry.instance, entry.seed, entry.role) for entry in entries}
    require(len(cells) == len(entries), "a suite sweeps game.id, algo and seed, and nothing else")
    rows: dict[tuple[str, int], Row] = {}
    for instance, seed, role, size, result in entries:
        row = rows.setdefault((instance, seed), {"instance": instance, "seed": seed} | size | blank)
        row |= {name: (result or {}).get(key) for name, key in columns[role].items()}
    return list(rows.values())


def _cells(row: Row, others: list[str], seeds: bool) -> list[str]:
    cells = [row["instance"] + f" seed={row['seed']}" * seeds, row["sides"]]
    cells += [f"{row['sequences']:,}", f"{row['dag_edges']:.0e}"]
    if row["method"] is None:
        cells += ["no result", "", "", ""]
    else:
        proven = numerals.band(row["lower_bound"], row["upper_bound"], 5, fixed=True)
        cells += [proven, row["method"]]
        cells += [f"{row[key]:,.0f}" if row[key] else "" for key in ("job_seconds", "peak_mb")]
    guarantees = (row[f"{role}_lower_bound"] for role in others)
    return cells + ["no result" if g is None else numerals.at_least(g, "z.4f") for g in guarantees]
