"""Run one benchmark by name."""

import argparse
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
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks")
    parser.add_argument("name", choices=BENCHMARKS)
    parser.add_argument("games", nargs="*", help="for openspiel_games; all by default")
    arguments = parser.parse_args()
    if arguments.games and arguments.name != "openspiel_games":
        parser.error(f"{arguments.name} takes no games")
    BENCHMARKS[arguments.name](*arguments.games)
