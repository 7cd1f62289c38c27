"""Buckets and re-solving in poker with a real deck. Times are CPU seconds on one thread."""

import time
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import ROOT, Figures, alone, print_table, seed
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.holdem.signal_cfr import HoldemCfrConfig, HoldemSignalCfr
from pubteam_rl.core.arrays import Array
from pubteam_rl.evaluation.holdem import guarantee
from pubteam_rl.games.holdem import Holdem, flop_holdem, rhode_island
from pubteam_rl.policies.holdem import HoldemPolicy, HoldemStrategy, tables_on
from pubteam_rl.ranges.records import RESPOND, Request
from pubteam_rl.ranges.walker import Walker
from pubteam_rl.search.policy import ResolvedPolicy

_BUCKETS = 2, 4, 8, 32, 128
_SEARCH = 200
_RESAMPLES = 1000


def buckets(ranks: int = 13, seconds: float = 300) -> None:
    """Plot Rhode Island's guarantee against the number of buckets, with and without search."""
    game = rhode_island(ranks=ranks)
    rows = {n: alone(partial(_scored, game, n, 8, seconds, _SEARCH)) for n in (*_BUCKETS, None)}
    print_table((f"{n or 'no'} buckets", figures) for n, figures in rows.items())
    _draw(ROOT / "docs/images" / f"buckets-{ranks}-ranks.png", ranks, rows)


def large_games(seconds: float = 1800, buckets: int = 100) -> None:
    """Train standard Rhode Island and flop hold'em on buckets, with and without coordination."""
    games = {"Rhode Island, 3 bets": rhode_island(raises=3), "flop hold'em": flop_holdem()}
    print_table(
        (f"{name}, signals={signals}", alone(partial(_scored, game, buckets, signals, seconds), 1))
        for name, game in games.items()
        for signals in (8, 1)
    )


def flop_search(ranks: int = 6, seconds: float = 300, buckets: int = 8, flops: int = 0) -> None:
    """Measure what search adds in flop hold'em: exactly, or estimated from so many --flops."""
    game = flop_holdem(ranks=ranks)
    exact = partial(_scored, game, buckets, 8, seconds, _SEARCH)
    job = partial(_estimated, game, buckets, seconds, flops) if flops else exact
    print_table([(f"{ranks} ranks, {buckets} buckets", alone(job, 1))])


def decisions(seconds: float = 30) -> None:
    """Time the slowest decisions with search in Rhode Island, for 8 buckets."""
    print_table([("13 ranks, 1 bet", alone(partial(_decisions, seconds), 1))])


def _trained(
    game: Holdem, count: int | None, signals: int, seconds: float
) -> tuple[HoldemStrategy, int]:
    solver = HoldemSignalCfr(game, HoldemCfrConfig("signal_cfr", signals, count), Context(seed()))
    end, iterations = time.process_time() + seconds, 0
    while time.process_time() < end:
        solver.advance()
        iterations += 1
    return solver.strategy(), iterations


def _scored(
    game: Holdem, count: int | None, signals: int, seconds: float, search: int = 0
) -> Figures:
    strategy, iterations = _trained(game, count, signals, seconds)
    figures = {"iterations": iterations, "blueprint": guarantee(strategy[0])}
    if search:
        start = time.process_time()
        figures["re-solved"] = guarantee(ResolvedPolicy(*strategy, search, seed()))
        figures["seconds to score"] = time.process_time() - start
    return figures


def _decisions(seconds: float) -> Figures:
    game = rhode_island()
    policy = ResolvedPolicy(*_trained(game, 8, 8, seconds)[0], _SEARCH)
    policy.in_subgame(2, len(game.boards(2).cards) - 1, 0)  # it compiles
    slowest = {}
    for round_ in (1, 2):  # as in play, the second round has been solved before the third
        times = []
        for subgame in range(len(game.betting(round_).first_node) - 1):
            start = time.process_time()
            policy.in_subgame(round_, 0, subgame)
            times.append(time.process_time() - start)
        slowest[f"seconds in round {round_ + 1}"] = max(times)
    return slowest


def _estimated(game: Holdem, count: int, seconds: float, flops: int) -> Figures:
    """Add what search changes on sampled flops to the blueprint's exact values on all of them.

    The adversary's first round responds to the sample's noise too, so the estimate leans low.
    """
    strategy, walker = _trained(game, count, 8, seconds)[0], Walker(game, 8)
    request, odds = (
        Request(game.adversary, game.adversary, RESPOND),
        walker.odds(strategy[0].signals),
    )
    entering, first = walker.first_ranges(), tables_on(strategy, 0, 0, 8)
    ranges = walker.next_ranges(0, 0, entering, first)

    def on_flop(team: HoldemPolicy, flop: int) -> Array:
        tables = tables_on((team, strategy[1]), 1, flop, 8)
        return walker.values(1, range(flop, flop + 1), ranges, tables, request, odds).astype(float)

    def guaranteed(onward: Array) -> float:
        values = walker.values(
            0, range(1), entering, first, request, odds, onward.astype(np.float32)
        )
        return -float(values[0, 0] @ np.array(odds))

    probabilities, rng = (
        game.boards(1).weight / game.boards(1).weight.sum(),
        np.random.default_rng(seed()),
    )
    exact = sum((on_flop(strategy[0], flop) for flop in range(len(probabilities))), np.zeros(1))
    resolved = ResolvedPolicy(*strategy, _SEARCH, seed())
    changes = np.array(
        [
            (on_flop(resolved, flop) - on_flop(strategy[0], flop)) / probabilities[flop]
            for flop in rng.choice(len(probabilities), flops, p=probabilities)
        ]
    )
    again = [guaranteed(exact + rng.choice(changes, flops).mean(axis=0)) for _ in range(_RESAMPLES)]
    return {
        "blueprint": guaranteed(exact),
        "re-solved, estimated": guaranteed(exact + changes.mean(axis=0)),
        "its bootstrap standard error": float(np.std(again)),
    }


def _draw(path: Path, ranks: int, rows: dict[int | None, Figures]) -> None:
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    for key in ("re-solved", "blueprint"):
        axes.plot(_BUCKETS, [rows[count][key] for count in _BUCKETS], marker="o", label=key)
    axes.axhline(rows[None]["blueprint"], color="grey", linestyle="--", label="whole table")
    axes.set_xscale("log")
    axes.set_xticks(_BUCKETS, map(str, _BUCKETS))
    axes.minorticks_off()
    axes.set(xlabel="buckets", ylabel="exact guarantee, chips a hand")
    axes.set_title(f"Rhode Island hold'em, {ranks} ranks")
    axes.legend()
    figure.savefig(path, dpi=110)
    print(f"Saved {path}")
