"""Tabular CFR on shared signals, for games whose belief DAG is out of reach.

Each side learns its strategy in a one-sided solve of its own. There it draws a signal before the
deal, after which its members play apart, and it meets an opponent that is at least as strong as the
other side can be. For a large side that is the relaxation, whose multipliers prove what the
strategy concedes. The two solves share nothing, so they run on two threads and give the same
metrics on one.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.kernels.payoff_form import PayoffForm
from pubteam_rl.algorithms.tabular.kernels.signal_player import SignalPlayer
from pubteam_rl.beliefs.graph import Graph, best_response, slot_values, vertex_flows
from pubteam_rl.beliefs.payoff_scale import learning_unit
from pubteam_rl.core.algorithm import Algorithm, State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.core.schema import between
from pubteam_rl.core.stateful import Field, Fields, Stateful, stored_array
from pubteam_rl.core.threads import Threads
from pubteam_rl.evaluation.bounds.dual import dual_bound
from pubteam_rl.evaluation.bounds.relaxed_player import RelaxedPlayer
from pubteam_rl.evaluation.dag import BeliefDag, DagPolicy
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.evaluation.mixtures import reweighted
from pubteam_rl.evaluation.regret_matching import Pace, RegretMinimiser, match, single
from pubteam_rl.games import limits
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import Strategy

_DAG_EDGES = 1_500_000  # on a larger DAG, the relaxation is the quicker opponent by far
_MOST_REGRETS = 200_000_000  # sequences times signals; each takes about 50 bytes
_STEPS = 4  # of the slower solve in an iteration; the other takes up to _MOST_STEPS meanwhile
_MOST_STEPS = 64
_CALLS = 60_000  # the nanoseconds that Python adds to a step
_THREADED = 300_000  # nanoseconds; with quicker steps, two threads would only wait for each other
_REVIEW_GROWTH = 1.03
_LP_STEPS = 64  # before the first LP; then there is one at each doubling
_LP_ENTRIES = 20_000  # a larger LP takes longer than the steps that gain as much


@dataclass(frozen=True)
class SignalCfrConfig:
    """The settings of `conf/algo/signal_cfr.yaml`."""

    name: str
    signals: int = between(1, 4096)


class SignalCfr(Stateful, Algorithm):
    """An iteration is a few steps of each side's one-sided solve."""

    def __init__(self, evaluator: Evaluator, config: SignalCfrConfig, context: Context) -> None:
        for side in evaluator.sides:
            regrets = int(side.sequences.first[-1]) * config.signals * (len(side.members) > 1)
            limits.check_limit(regrets, _MOST_REGRETS, "regrets", "use fewer algo.signals")
        form = PayoffForm(evaluator.sides, evaluator.scale.centre, learning_unit(evaluator.game))
        self._solves = [
            _OneSidedSolve(evaluator, index, form, config.signals, context.seed)
            for index in range(2)
        ]
        costs = [solve.cost for solve in self._solves]
        self._steps = [min(round(_STEPS * max(costs) / cost), _MOST_STEPS) for cost in costs]
        self._threads = Threads(min(context.threads, 2) if max(costs) > _THREADED else 1)

    def advance(self) -> dict[str, float]:
        team, adversary = self._solves
        turns = zip(self._solves, self._steps, strict=True)
        self._threads.run([partial(solve.play, steps) for solve, steps in turns])
        team.reweigh()
        adversary.reweigh()
        return {"plans": len(team.best.weights)}

    def strategy(self) -> Strategy:
        return self._solves[0].best, self._solves[1].best

    def fields(self) -> Fields:
        return dict(zip(SIDE_NAMES, self._solves, strict=True))


class _OneSidedSolve(Stateful):
    """One side's signals against an opponent.

    Attributes:
        best: the side's average at the review at which it was proven to concede the least.
        cost: about how many nanoseconds a step takes.
    """

    def __init__(
        self, evaluator: Evaluator, index: int, form: PayoffForm, signals: int, seed: int
    ) -> None:
        self._side, self._other = evaluator.sides[index], evaluator.sides[1 - index]
        self._form, self._responder = form, evaluator.responders[1 - index]
        self._player = SignalPlayer(self._side, signals, (seed, index, 0))
        self._opponent: RegretMinimiser
        dag, alone = self._responder.dag, len(self._other.members) <= 1
        self._dag = dag if dag and (alone or len(dag.graph.target) <= _DAG_EDGES) else None
        if self._dag and not alone:
            self._opponent = DagPlayer(self._dag)
        elif not alone and self._responder.dual:
            self._opponent = RelaxedPlayer(self._other, self._responder.dual.products)
        else:
            self._opponent = SignalPlayer(self._other, signals, (seed, index, 1))
        self.cost = self._player.cost + self._opponent.cost + form.cost + _CALLS
        self.best, self._least = PlanMixture.uniform(self._side), math.inf
        self._evaluator, self._next_review, self._next_lp = evaluator, 0, _LP_STEPS

    def play(self, steps: int) -> None:
        """Let the two update in turn."""
        player, opponent = self._player, self._opponent
        for _ in range(steps):
            opponent.update(self._form.gains(self._other, player.realization))
            player.update(self._form.gains(self._side, opponent.realization))
        if player.steps >= self._next_review:
            self._next_review = int(player.steps * _REVIEW_GROWTH)
            self._review(player.average())

    def reweigh(self) -> None:
        """On a small game, now and then let an LP pick among the average's plans."""
        if self._player.steps >= self._next_lp and self._dag and len(self._side.members) > 1:
            self._next_lp *= 2
            average = self._player.average()
            if len(average.weights) * len(self._dag.graph.target) <= _LP_ENTRIES:
                self._review(reweighted(self._evaluator, average))

    def _review(self, average: PlanMixture) -> None:
        """Keep an average unless an earlier one was better, as the signals may wander off."""
        gains, conceded = self._form.gains(self._other, average.realization), math.inf
        if self._dag:
            conceded = best_response(self._dag.graph, gains)[0]
        elif isinstance(self._opponent, RelaxedPlayer):
            average.certificate = multipliers = self._opponent.multipliers
            products, unit = self._opponent.products, self._opponent.unit
            conceded = dual_bound(products, gains, multipliers / unit)
        if conceded <= self._least:
            self.best, self._least = average, conceded

    def fields(self) -> Fields:
        return {
            "players": [self._player, self._opponent],
            "next_review": Field("_next_review"),
            "next_lp": Field("_next_lp"),
        }

    def state_dict(self) -> State:
        best = [self.best.weights, self.best.plans, self.best.certificate]
        return super().state_dict() | {"best": best, "least": self._least}

    def load_state_dict(self, state: State) -> None:
        super().load_state_dict(state)
        best = dict(zip(("weights", "plans", "certificate"), state["best"], strict=True))
        weights = stored_array(best, "weights", np.float64, (None,), 0)
        plans = stored_array(best, "plans", np.float64, (len(weights), self.best.plans.shape[1]), 0)
        if (certificate := best["certificate"]) is not None:
            certificate = stored_array(best, "certificate", np.float64, np.shape(certificate))
        self.best = PlanMixture(self._side, weights, plans, certificate)
        self._least = float(state["least"])


class DagPlayer(RegretMinimiser):
    """Runs discounted CFR+ on a side's belief DAG, as an opponent with no weakness to exploit."""

    def __init__(self, dag: BeliefDag) -> None:
        self._graph = dag.graph
        uniform = DagPolicy(dag, np.ones(len(dag.graph.is_action)))
        self.realization = uniform.realization.copy()
        self._policy = uniform.probabilities.astype(np.float32)
        self._regrets = np.zeros_like(self._policy)
        self.tables = {"policy": self._policy, "regrets": self._regrets}
        self.tables["realization"] = self.realization
        self.cost = 10.0 * len(dag.graph.target)

    def update(self, gains: Array) -> None:
        self.steps += 1
        pace = Pace.at(self.steps, discount=1.5)
        self.realization[:] = _step(self._graph, single(gains), self._regrets, self._policy, pace)


@njit(cache=True, nogil=True, error_model="numpy")
def _step(graph: Graph, gains: Array, regrets: Array, policy: Array, pace: Pace) -> Array:
    values, first_slot = slot_values(graph, policy, gains), graph.first_slot
    for vertex in range(graph.num_terminals, len(first_slot) - 1):
        first, end = first_slot[vertex], first_slot[vertex + 1]
        match(values, regrets, policy, first, end, pace)
    return vertex_flows(graph, policy)[: graph.num_terminals]
