"""Run one benchmark by name."""

import argparse
import inspect
from collections.abc import Callable
from functools import partial

from benchmarks import (
    bots,
    comparisons,
    cores,
    growth,
    long_runs,
    nfsp_floor,
    openspiel_games,
    profiles,
    real_decks,
    results,
    simulated,
    solvers,
)

BENCHMARKS: dict[str, Callable[..., None]] = {
    "deep_cfr": partial(comparisons.learners, "deep_cfr"),
    "nfsp": partial(comparisons.learners, "nfsp"),
    "cfr": comparisons.cfr,
    "folded": comparisons.folded,
    "commands": solvers.commands,
    "edges": solvers.edges,
    "growth": growth.growth,
    "kills": long_runs.kills,
    "memory": long_runs.memory,
    "memory_kuhn": partial(long_runs.memory, leduc=False),
    "ranks": cores.ranks,
    "threads": cores.threads,
    "nfsp_floor": nfsp_floor.nfsp_floor,
    "profiles": profiles.profiles,
    "results": results.results,
    "simulated": simulated.simulated,
    "responses": simulated.responses,
    "bots": bots.euchre,
    "openspiel_games": openspiel_games.openspiel_games,
    "deck_baseline": real_decks.baseline,
    "deck_threads": real_decks.threads,
    "deck_heads_up": real_decks.heads_up,
    "deck_guarantees": real_decks.guarantees,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks")
    parser.add_argument("name", choices=BENCHMARKS)
    words = "games for openspiel_games; PROGRAM [SECONDS [RANKS]] for deck_baseline"
    parser.add_argument("words", nargs="*", help=words)
    arguments = parser.parse_args()
    try:
        if arguments.words and arguments.name not in ("openspiel_games", "deck_baseline"):
            raise TypeError("it takes no arguments")
        inspect.signature(BENCHMARKS[arguments.name]).bind(*arguments.words)
    except TypeError as error:
        parser.error(f"{arguments.name}: {error}")
    BENCHMARKS[arguments.name](*arguments.words)
