"""Time and memory for one iteration, as Kuhn poker gets more ranks."""

import time
from functools import partial

from matplotlib.figure import Figure

from benchmarks.harness import ROOT, Figures, alone, print_table
from benchmarks.solvers import with_defaults
from pubteam_rl.reporting.plots import save

_RANKS = {
    "deep_cfr": (3, 4, 6, 8, 10, 12, 16, 20, 25, 30),
    "nfsp": (3, 4, 6, 8, 10, 12, 16, 20, 25, 30),
    "cfr": range(3, 10),
}
_SETTLING, _TIMED = 10, 10


def _iteration(algo: str, ranks: int) -> Figures:
    _, algorithm = with_defaults(algo, {"name": "kuhn", "ranks": ranks, "adversary": 2})
    times = []
    for _ in range(_SETTLING + _TIMED):
        start = time.perf_counter()
        algorithm.advance()
        times.append(time.perf_counter() - start)
    return {"seconds": sum(times[_SETTLING:]) / _TIMED}


def growth() -> None:
    """Measure each size, and draw docs/images/growth.png."""
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    panels = figure.subplots(1, 2)
    for algo, ranks in _RANKS.items():
        rows = [alone(partial(_iteration, algo, count), runs=1) for count in ranks]
        print_table((f"{algo}, {n} ranks", row) for n, row in zip(ranks, rows, strict=True))
        for axes, key in zip(panels, ("seconds", "peak MB"), strict=True):
            axes.plot(ranks, [row[key] for row in rows], marker="o", label=algo)
    for axes, label in zip(panels, ("seconds for one iteration", "peak memory (MB)"), strict=True):
        axes.set(xlabel="ranks", ylabel=label, yscale="log")
        axes.legend(frameon=False)
    figure.suptitle("Three-player Kuhn, with the adversary in seat 2", fontsize=11)
    save(figure, ROOT / "docs/images/growth.png")
