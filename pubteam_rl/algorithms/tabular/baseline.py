"""Which solver suits a game, and its TMECor value by the quickest method that its size allows."""

import logging
import math
from typing import NamedTuple

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.cfr import Cfr
from pubteam_rl.algorithms.tabular.signal_cfr import SignalCfr, SignalCfrConfig
from pubteam_rl.algorithms.tabular.update_rules import CfrConfig
from pubteam_rl.beliefs.payoff_scale import PRECISION, proves_value
from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.core import deadline
from pubteam_rl.core.algorithm import Algorithm
from pubteam_rl.core.errors import UserError
from pubteam_rl.core.threads import usable_cores
from pubteam_rl.evaluation.dag_size import estimate_edges
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.games import ADVERSARY, Game

_QUICK_EDGES = 1_000_000
log = logging.getLogger(__name__)
_LP_EDGES = 150_000
_SEQUENCES_FOR_COLUMNS = 1_000


class Baseline(NamedTuple):
    """Proven bounds on the TMECor value, and the value itself if they are close enough."""

    lower: float
    upper: float
    value: float | None

    @classmethod
    def between(cls, lower: float, upper: float, evaluator: Evaluator) -> "Baseline":
        """Return the baseline that two proven bounds give."""
        close = proves_value(evaluator.game, lower, upper)
        return cls(lower, upper, (lower + upper) / 2 if close else None)


def is_quick(evaluator: Evaluator) -> bool:
    """Return whether the baseline takes only seconds."""
    return _edges(evaluator) <= _QUICK_EDGES


def _edges(evaluator: Evaluator) -> float:
    return sum(len(dag.graph.target) for dag in evaluator.dags) if evaluator.is_exact else math.inf


def compute_baseline(evaluator: Evaluator, seconds: float) -> Baseline | None:
    """Solve the game for about `seconds` at most. Return None if its method refuses it."""
    try:
        with deadline.limited(seconds):
            # Without both DAGs, the closing bounds need time of their own.
            with deadline.limited(None if evaluator.is_exact else 0.8 * seconds):
                solver = _solver(evaluator, seconds)
                _advance(evaluator, solver)
            return _score(evaluator, solver, 0 if solver.finished else deadline.seconds_left())
    except UserError as error:  # a run can do without its baseline
        log.warning("There is no baseline: %s", error)
        return None


def _advance(evaluator: Evaluator, solver: Algorithm) -> None:
    iteration, gaps = 0, {}
    while not solver.finished and deadline.seconds_left():
        solver.advance()
        iteration += 1
        if iteration % 100 == 0:
            baseline = _score(evaluator, solver, 0)
            gaps[iteration] = gap = baseline.upper - baseline.lower
            # The signals' bounds need not meet, so they stop once doubling the work gains little.
            stalls = isinstance(solver, SignalCfr) and gap > 0.98 * gaps.get(
                iteration // 2, math.inf
            )
            if baseline.value is not None or stalls:
                return


def _score(evaluator: Evaluator, solver: Algorithm, seconds: float) -> Baseline:
    scores = evaluator.evaluate(solver.strategy(), seconds)
    return Baseline.between(scores.lower_bound, scores.upper_bound, evaluator)


def _solver(evaluator: Evaluator, seconds: float) -> Algorithm:
    # These import scipy, which a cached baseline never needs.
    from pubteam_rl.algorithms.tabular.column_generation import (
        ColumnGeneration,
        ColumnGenerationConfig,
    )
    from pubteam_rl.algorithms.tabular.joint_search import JointSearch, JointSearchConfig
    from pubteam_rl.algorithms.tabular.lp import LinearProgram, LpConfig

    if not evaluator.game.sides[ADVERSARY]:
        search = JointSearchConfig("baseline", kicks=2000, patience=20, oracle_seconds=seconds / 2)
        return JointSearch(evaluator, search, Context())
    if _edges(evaluator) <= _LP_EDGES:
        return LinearProgram(evaluator, LpConfig("baseline"), Context())
    short = evaluator.sides[0].sequences.first[-1] <= _SEQUENCES_FOR_COLUMNS
    if short and len(evaluator.game.sides[ADVERSARY]) == 1:
        config = ColumnGenerationConfig(
            name="baseline",
            warm_start=None,
            restarts=16,
            new_plans=8,
            pool=400,
            smoothing=0.7,
            oracle_seconds=seconds / 2,
            tolerance=PRECISION / 2,
        )
        return ColumnGeneration(evaluator, config, Context())
    if evaluator.is_exact:
        return Cfr(evaluator, CfrConfig("baseline", "dcfr_plus"), Context())
    return SignalCfr(
        evaluator, SignalCfrConfig("baseline", signals=32), Context(threads=usable_cores())
    )


def suited_solver(game: Game, max_dag_edges: int) -> str:
    """Name the solver that is likely to prove the most, without building a DAG."""
    team, adversary = both_sides(game)
    if not adversary.members:
        return "joint_search"
    edges = [estimate_edges(side) for side in (team, adversary)]
    fits = max(edges) <= max_dag_edges
    if fits and sum(edges) <= _LP_EDGES:
        return "lp"
    if team.sequences.first[-1] <= _SEQUENCES_FOR_COLUMNS and len(adversary.members) == 1:
        return "column_generation"
    return "cfr" if fits else "signal_cfr"
