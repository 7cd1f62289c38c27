"""This project against its peers."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import pyspiel

from benchmarks import peers
from benchmarks.harness import Figures, alone, print_table, seed
from benchmarks.solvers import PAPER, QUIET, with_defaults
from pubteam_rl import load_game, train
from pubteam_rl.conversion import to_efg

TWO_PLAYER_LEDUC = {"name": "leduc", "players": 2, "suits": 2, "raises": 2, "adversary": 1}
_RATIO_TO_SHOW = 330


def _learn(algo: str, mode: str, seconds: float) -> Figures:
    game = load_game(**TWO_PLAYER_LEDUC, mode=mode)  # type: ignore[arg-type]
    figures = train(game, algo, QUIET | {"train.seconds": seconds, "seed": seed()}).figures
    own = {key: figures[key] for key in ("exploitability", "seconds", "iterations")}
    if mode == "simulated":
        own["episodes a second"] = figures["train/hands"] / figures["seconds"]
    return own


def learners(algo: str, seconds: float = 60) -> None:
    """Compare a learner with OpenSpiel's on two-player Leduc, at equal wall time on one core."""
    jobs = {
        f"OpenSpiel {algo}": partial(getattr(peers, algo), seconds),
        f"pubteam-rl {algo}, from dealt hands": partial(_learn, algo, "simulated", seconds),
        f"pubteam-rl {algo}, with the model": partial(_learn, algo, "listed", seconds),
    }
    print_table((name, alone(job)) for name, job in jobs.items())


def _solve(game: dict[str, Any], target: float) -> Figures:
    evaluator, solver = with_defaults("cfr", game)
    score = lambda: evaluator.evaluate(solver.strategy()).exploitability  # noqa: E731
    return peers.solve(solver.advance, score, target, 600)


def cfr() -> None:
    """Time tabular solvers to an exploitability of 1e-4 on two-player Leduc."""
    jobs = {
        "pubteam-rl cfr": partial(_solve, TWO_PLAYER_LEDUC, 1e-4),
        "LiteEFG DCFR": partial(peers.lite_efg, "dcfr", 1e-4),
        "LiteEFG CFR+": partial(peers.lite_efg, "cfr_plus", 1e-4),
        "OpenSpiel C++ CFR+": partial(peers.spiel_cfr_plus, peers.LEDUC, 1e-4, 60),
    }
    print_table((name, alone(job)) for name, job in jobs.items())


def _folded_peer(text: str, cutoff: float) -> Figures:
    # Scoring these trees takes longer than solving them, and the first iterations are far off.
    return peers.spiel_cfr_plus(pyspiel.load_efg_game(text), 1e-3, cutoff, due=100)


def _written(game: dict[str, Any]) -> str:
    return to_efg(load_game(**game))


def folded() -> None:
    """Time the way to 1e-3 on the paper's instances, against C++ CFR+ on the folded game.

    The peer gets the game as an .efg file, so that it never has to call into Python.
    """
    with ProcessPoolExecutor() as pool:
        texts = list(pool.map(_written, PAPER.values()))
    for (name, game), text in zip(PAPER.items(), texts, strict=True):
        ours = alone(partial(_solve, game, 1e-3))
        peer = partial(_folded_peer, text, _RATIO_TO_SHOW * ours["seconds"])
        print_table(
            [(f"{name}: pubteam-rl cfr", ours), (f"{name}: OpenSpiel C++ CFR+", alone(peer))]
        )
