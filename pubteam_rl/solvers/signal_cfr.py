"""Tabular CFR on shared signals, for games whose belief DAG is out of reach.

Each side learns its strategy in a duel of its own. There it draws a signal before the deal, after
which its members play apart, and it meets a challenger that is at least as strong as the other side
can be. For a large side that is the relaxation, whose multipliers prove what the strategy concedes.
The two duels share nothing, so they run on two threads and give the same figures on one.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from pubteam_rl.algorithm import Algorithm, State
from pubteam_rl.beliefs.graph import best_response
from pubteam_rl.evaluation.dual import dual_bound
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.evaluation.regret_matching import learning_unit
from pubteam_rl.evaluation.relaxed_player import RelaxedPlayer
from pubteam_rl.evaluation.reweighting import reweighted
from pubteam_rl.games import limits
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.schema import between
from pubteam_rl.solvers.dag_player import DagPlayer
from pubteam_rl.solvers.payoff_form import PayoffForm
from pubteam_rl.solvers.signal_player import SignalPlayer
from pubteam_rl.solvers.states import stored_array, stored_count
from pubteam_rl.threads import Threads

_DAG_EDGES = 1_500_000  # on a larger DAG, the relaxation is the quicker challenger by far
_MOST_REGRETS = 200_000_000  # sequences times signals; each takes about 50 bytes
_STEPS = 4  # of the slower duel in an iteration; the other takes up to _MOST_STEPS meanwhile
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


class SignalCfr(Algorithm):
    """An iteration is a few steps of each side's duel."""

    def __init__(
        self, evaluator: Evaluator, config: SignalCfrConfig, seed: int, threads: int = 1
    ) -> None:
        for side in evaluator.sides:
            regrets = int(side.sequences.first[-1]) * config.signals * (len(side.members) > 1)
            limits.check_limit(regrets, _MOST_REGRETS, "regrets", "use fewer algo.signals")
        form = PayoffForm(evaluator.sides, evaluator.stakes.centre, learning_unit(evaluator.game))
        self._duels = [_Duel(evaluator, index, form, config.signals, seed) for index in range(2)]
        costs = [duel.cost for duel in self._duels]
        self._steps = [min(round(_STEPS * max(costs) / cost), _MOST_STEPS) for cost in costs]
        self._threads = Threads(min(threads, 2) if max(costs) > _THREADED else 1)

    def advance(self) -> dict[str, float]:
        team, adversary = self._duels
        turns = zip(self._duels, self._steps, strict=True)
        self._threads.run([partial(duel.play, steps) for duel, steps in turns])
        team.reweigh()
        adversary.reweigh()
        return {"plans": len(team.best.weights)}

    def strategy(self) -> Strategy:
        return self._duels[0].best, self._duels[1].best

    def state_dict(self) -> State:
        return {name: duel.state_dict() for name, duel in zip(SIDE_NAMES, self._duels, strict=True)}

    def load_state_dict(self, state: State) -> None:
        for name, duel in zip(SIDE_NAMES, self._duels, strict=True):
            duel.load_state_dict(state[name])


class _Duel:
    """One side's signals against a challenger.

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
        self._challenger: SignalPlayer | DagPlayer | RelaxedPlayer
        dag, alone = self._responder.dag, len(self._other.members) <= 1
        self._dag = dag if dag and (alone or len(dag.graph.target) <= _DAG_EDGES) else None
        if self._dag and not alone:
            self._challenger = DagPlayer(self._dag)
        elif not alone and self._responder.dual:
            self._challenger = RelaxedPlayer(self._other, self._responder.dual.products)
        else:
            self._challenger = SignalPlayer(self._other, signals, (seed, index, 1))
        self.cost = self._player.cost + self._challenger.cost + form.cost + _CALLS
        self.best, self._least = PlanMixture.uniform(self._side), math.inf
        self._evaluator, self._next_review, self._next_lp = evaluator, 0, _LP_STEPS

    def play(self, steps: int) -> None:
        """Let the two update in turn."""
        player, challenger = self._player, self._challenger
        for _ in range(steps):
            challenger.update(self._form.gains(self._other, player.realization))
            player.update(self._form.gains(self._side, challenger.realization))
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
        elif isinstance(self._challenger, RelaxedPlayer):
            average.certificate = multipliers = self._challenger.multipliers
            products, unit = self._challenger.products, self._challenger.unit
            conceded = dual_bound(products, gains, multipliers / unit)
        if conceded <= self._least:
            self.best, self._least = average, conceded

    def state_dict(self) -> State:
        """Return both players' tables, and the best average."""
        best = self.best
        return {
            "players": [p.tables | {"steps": p.steps} for p in (self._player, self._challenger)],
            "best": [best.weights, best.plans, best.certificate],
            "least": self._least,
            "next_review": self._next_review,
            "next_lp": self._next_lp,
        }

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        for player, stored in zip((self._player, self._challenger), state["players"], strict=True):
            player.steps = stored_count(stored["steps"])
            for name, table in player.tables.items():
                table[:] = stored_array(stored[name], table.shape, -math.inf)
        weights, plans, certificate = state["best"]
        weights = stored_array(weights, (np.size(weights),))
        plans = stored_array(plans, (len(weights), self.best.plans.shape[1]))
        if certificate is not None:
            certificate = stored_array(certificate, np.shape(certificate), -math.inf)
        self.best = PlanMixture(self._side, weights, plans, certificate)
        self._least, self._next_review = float(state["least"]), stored_count(state["next_review"])
        self._next_lp = stored_count(state["next_lp"])
