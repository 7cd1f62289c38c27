"""Run one benchmark by name."""

import argparse
import inspect
from collections.abc import Callable
from functools import partial

from benchmarks import (
    abstraction,
    bots,
    card_engines,
    card_opponents,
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
    variants,
)
from pubteam_rl import UserError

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
    "engines": simulated.engines,
    "responses": simulated.responses,
    "bots": bots.euchre,
    "openspiel_games": openspiel_games.openspiel_games,
    "variants": variants.compare,
    "card_speed": card_engines.speed,
    "card_agreement": card_engines.agreement,
    "card_rules": card_opponents.rules,
    "card_rlcard": card_opponents.rlcard,
    "card_ismcts": card_opponents.ismcts,
    "card_bidding": card_opponents.bidding,
    "card_response": card_opponents.response,
    "deck_baseline": real_decks.baseline,
    "deck_threads": real_decks.threads,
    "deck_heads_up": real_decks.heads_up,
    "deck_guarantees": real_decks.guarantees,
    "deck_buckets": abstraction.buckets,
    "deck_large_games": abstraction.large_games,
    "deck_flop_search": abstraction.flop_search,
    "deck_decisions": abstraction.decisions,
}


def _parser() -> argparse.ArgumentParser:
    """Make each benchmark a command, whose arguments are those of its function."""
    parser = argparse.ArgumentParser("python -m benchmarks")
    commands = parser.add_subparsers(dest="benchmark", required=True)
    for name, benchmark in BENCHMARKS.items():
        about = inspect.getdoc(getattr(benchmark, "func", benchmark)) or ""
        summary = about.partition("\n")[0].replace("%", "%%")
        command = commands.add_parser(name, help=summary, description=about)
        for key, parameter in inspect.signature(benchmark).parameters.items():
            kind, default = parameter.annotation, parameter.default
            if parameter.kind is parameter.VAR_POSITIONAL:
                command.add_argument("listed", nargs="*", metavar=key)
            elif default is parameter.empty:
                command.add_argument(key, type=kind)
            elif kind in (int, float):
                command.add_argument(f"--{key}", type=kind, default=default, help=f"({default})")
    return parser


if __name__ == "__main__":
    parser = _parser()
    arguments = vars(parser.parse_args())
    try:
        BENCHMARKS[arguments.pop("benchmark")](*arguments.pop("listed", ()), **arguments)
    except UserError as error:
        parser.exit(2, f"{error}\n")
