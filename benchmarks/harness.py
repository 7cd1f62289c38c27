"""Run measurements in fresh processes, pinned to cores, and tabulate them."""

import multiprocessing
import os
import resource
import statistics
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
Figures = dict[str, float]
Job = Callable[[], Figures]

# Child processes inherit these.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", WANDB_ERROR_REPORTING="false")


def side_by_side(jobs: Sequence[Job], runs: int = 3) -> list[Figures]:
    """Run jobs at the same time, one to a core, and return each one's medians over the runs.

    The jobs change cores from run to run. Each run's `SEED` is its number.
    """
    cores = sorted(os.sched_getaffinity(0))
    results: list[list[Figures]] = [[] for _ in jobs]
    for run in range(runs):
        with ProcessPoolExecutor(len(jobs), multiprocessing.get_context("spawn")) as pool:
            places = [cores[(k + run) % len(cores)] for k in range(len(jobs))]
            for own, figures in zip(
                results, pool.map(_measure, jobs, places, [run] * len(jobs)), strict=True
            ):
                own.append(figures)
                print(f"run {run}: {figures}", file=sys.stderr, flush=True)
    return [{key: statistics.median(f[key] for f in own) for key in own[0]} for own in results]


def alone(job: Job, runs: int = 3) -> Figures:
    """Return a job's medians, with nothing running beside it."""
    return side_by_side([job], runs)[0]


def seed() -> int:
    """Return the current run's seed."""
    return int(os.environ["SEED"])


def _measure(job: Job, core: int, run: int) -> Figures:
    os.sched_setaffinity(0, {core})
    os.environ["SEED"] = str(run)
    os.dup2(2, 1)  # peers print as they go
    figures = job()
    users = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    return figures | {"peak MB": max(resource.getrusage(who).ru_maxrss for who in users) / 1024}


def print_table(rows: Iterable[tuple[str, Figures]]) -> None:
    """Print named rows of figures as Markdown."""
    rows = list(rows)
    keys = list(dict.fromkeys(key for _, figures in rows for key in figures))
    lines: list[list[Any]] = [["", *keys], ["---"] * (1 + len(keys))]
    lines += [[name, *(_short(f[key]) if key in f else "" for key in keys)] for name, f in rows]
    print("\n".join(f"| {' | '.join(line)} |" for line in lines), end="\n\n", flush=True)


def _short(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"
