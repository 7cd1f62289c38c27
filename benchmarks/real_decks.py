"""Hold'em with a real deck."""

import re
import statistics
import subprocess
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.harness import Figures, alone, print_table, seed
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.holdem.signal_cfr import HoldemCfrConfig, HoldemSignalCfr
from pubteam_rl.core.arrays import Array
from pubteam_rl.evaluation.holdem import evaluate_holdem, guarantee
from pubteam_rl.games.game import TEAM
from pubteam_rl.games.holdem import Holdem, flop_holdem, rhode_island
from pubteam_rl.games.holdem.betting_tree import ANTE
from pubteam_rl.policies.holdem import HoldemPolicy, UniformPolicy

_LINE = re.compile(r"iteration (\d+): guarantee (-?[\d.]+)")
_GROWTH = 1.1  # of the iterations between two scorings, which are off the clock


def _solver(game: Holdem, threads: int = 1) -> HoldemSignalCfr:
    return HoldemSignalCfr(
        game, HoldemCfrConfig("signal_cfr", 8, None), Context(seed(), threads=threads)
    )


def baseline(program: str, seconds: float = 300, ranks: int = 13) -> None:
    """Race a solver of three-player Rhode Island hold'em, in CPU seconds, on each seat.

    It is run as `PROGRAM RANKS ADVERSARY SECONDS`, and must print `iteration N: guarantee X`.
    """
    races = [partial(_race, program, seconds, ranks, seat) for seat in range(3)]
    print_table((f"adversary {seat}", alone(race, runs=1)) for seat, race in enumerate(races))


def _race(program: str, seconds: float, ranks: int, seat: int) -> Figures:
    command = [program, str(ranks), str(seat), str(seconds)]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    iterations, target = map(float, _LINE.findall(printed)[-1])
    theirs = {"its guarantee": target, "its seconds": seconds, "its iterations": iterations}
    game = rhode_island(ranks=ranks, adversary=seat)
    return theirs | _time_to(game, lambda s: guarantee(s.strategy()[TEAM]) - target, seconds)


def heads_up() -> None:
    """Time the game that Gilpin and Sandholm solved."""
    print_table([("two players, three bets", alone(_heads_up, runs=1))])


def _heads_up() -> Figures:
    def margin(solver: HoldemSignalCfr) -> float:
        exploitability = evaluate_holdem(solver.strategy()).exploitability
        assert exploitability is not None
        return 0.01 * ANTE - exploitability

    return _time_to(rhode_island(players=2, raises=3), margin, 600)


def _time_to(game: Holdem, margin: Callable[[HoldemSignalCfr], float], limit: float) -> Figures:
    """Train until a margin is no longer negative. One that still is shows a miss."""
    _solver(rhode_island(game.players, ranks=2))  # compiles
    start = time.process_time()
    solver = _solver(game)
    spent, done = time.process_time() - start, 0
    while True:
        start, steps = time.process_time(), max(round(done * (_GROWTH - 1)), 10)
        for _ in range(steps):
            solver.advance()
        spent, done = spent + time.process_time() - start, done + steps
        if (reached := margin(solver)) >= 0 or spent > limit:
            return {"our seconds": spent, "our iterations": done, "margin": reached}


def threads() -> None:
    """Time iterations on one thread and on two. They take turns, so that noise hits both."""
    solvers = [_solver(rhode_island(), count) for count in (1, 2)]
    rounds = [[_seconds(solver.advance) for solver in solvers] for _ in range(100)]
    one, two = (1e3 * statistics.median(times) for times in zip(*rounds, strict=True))
    figures = {"one thread (ms)": one, "two threads (ms)": two, "speed-up": one / two}
    print_table([("Rhode Island", figures)])


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


class _Random(HoldemPolicy):
    """Eight different signals, with no table."""

    def __init__(self, game: Holdem) -> None:
        super().__init__(game, TEAM, np.full(8, 1 / 8))

    def probabilities(self, round_: int, board: int) -> Array:
        tree, rng = self.game.betting(round_), np.random.default_rng([round_, board])
        actions = tree.actions[tree.side == TEAM]
        shape = actions.sum(), self.game.hands(round_, board), len(self.signals)
        weights = 1 - rng.random(shape, np.float32)
        totals = np.add.reduceat(weights, np.cumsum(actions) - actions)
        return weights / np.repeat(totals, actions, axis=0)


def guarantees() -> None:
    """Score the games whose tables are too large, on one core."""
    policies: dict[str, HoldemPolicy] = {
        "Rhode Island, 3 bets, uniform": UniformPolicy(rhode_island(raises=3), TEAM),
        **{
            f"flop hold'em, adversary {seat}, uniform": UniformPolicy(
                flop_holdem(adversary=seat), TEAM
            )
            for seat in range(3)
        },
        "flop hold'em, 8 random signals": _Random(flop_holdem()),
    }
    for name, policy in policies.items():
        figures = alone(partial(_score, policy), runs=1)
        print_table([(f"{name}: {figures.pop('guarantee'):.5f}", figures)])


def _score(policy: HoldemPolicy) -> Figures:
    start = time.process_time()
    return {"guarantee": guarantee(policy), "seconds": time.process_time() - start}
