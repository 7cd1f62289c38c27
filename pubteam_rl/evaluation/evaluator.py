"""Evaluation in float64: exact where the belief DAGs fit, and by proven bounds elsewhere."""

import copy
import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from pubteam_rl.beliefs.payoff_scale import payoff_scale
from pubteam_rl.beliefs.payoffs import evaluate_terminals, rounding_errors
from pubteam_rl.beliefs.sequences import normalise_plans
from pubteam_rl.beliefs.side import Side, both_sides
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import TooLargeError, require
from pubteam_rl.core.threads import Threads
from pubteam_rl.evaluation.best_response import Responder, Response
from pubteam_rl.evaluation.dag import BeliefDag, DagPolicy, build_if_small
from pubteam_rl.evaluation.dag_size import estimate_edges
from pubteam_rl.games import ADVERSARY, TEAM, Game
from pubteam_rl.games.game import SIDE_NAMES, require_game
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.playout import Play, play, play_sample
from pubteam_rl.policies.policy import Policy, Strategy, require_strategy
from pubteam_rl.policies.table import StepTable

MAX_DAG_EDGES = 80_000_000
_DRAWN_STEPS = 250_000
_MOST_DRAWN_PLANS = 65_536


@dataclass(frozen=True)
class Evaluation:
    """How good a pair of strategies is. The TMECor value lies between the bounds.

    Attributes:
        team_value: the team's expected payoff when both sides play their strategies.
        lower_bound: what the team's strategy guarantees against a best response.
        upper_bound: what the team's best joint response earns against the adversary's strategy.
        lower_bound_method, upper_bound_method: `exact`; or, where a side's DAG does not fit,
            how a safe bound on its best response was proven.
        found_response_value: what the best joint response that was found earns. It proves
            nothing about the TMECor unless it equals `upper_bound`.
    """

    team_value: float
    lower_bound: float
    upper_bound: float
    lower_bound_method: str
    upper_bound_method: str
    found_response_value: float

    @property
    def exploitability(self) -> float:
        """Half the gap between the bounds."""
        return max(self.upper_bound - self.lower_bound, 0.0) / 2


class Evaluator:
    """Scores strategies for one game. The exact solvers share its belief DAGs."""

    def __init__(self, game: Game, max_dag_edges: int = MAX_DAG_EDGES, threads: int = 1) -> None:
        self.game, self._max_edges, self._threads = game, max_dag_edges, Threads(threads)
        self.sides, self.scale = both_sides(game), payoff_scale(game)

    @cached_property
    def responders(self) -> list[Responder]:
        """The team's and the adversary's, each with its DAG if that fits."""
        # A lone player's DAG is no larger than the game, so it is always built.
        return [
            Responder(s, build_if_small(s, self._max_edges) if len(s.members) > 1 else BeliefDag(s))
            for s in self.sides
        ]

    @property
    def is_exact(self) -> bool:
        """Whether both DAGs fit."""
        return all(responder.dag is not None for responder in self.responders)

    @property
    def dags(self) -> tuple[BeliefDag, BeliefDag]:
        """The team's DAG and the adversary's. Raises `TooLargeError` if one does not fit."""
        return self.dag(TEAM), self.dag(ADVERSARY)

    def dag(self, index: int) -> BeliefDag:
        """Return one side's DAG, or raise `TooLargeError`."""
        dag = self.responders[index].dag
        if dag is None:
            raise TooLargeError(
                f"the game is too large for this algorithm: the {SIDE_NAMES[index]}'s belief DAG "
                f"would have about {estimate_edges(self.sides[index]):.0e} edges, and "
                f"evaluation.max_dag_edges is {self._max_edges:,}; use algo=signal_cfr or "
                "algo=deep_cfr"
            )
        return dag

    def evaluate(
        self, strategy: Strategy, proof_seconds: float = 0.0, quick: bool = False
    ) -> Evaluation:
        """Score two policies. The sides with no DAG share `proof_seconds` for tighter bounds.

        A `quick` evaluation is for use during a run, and stops its proofs after little work.
        """
        team, adversary = (self.realization(*pair) for pair in enumerate(strategy))
        seconds = proof_seconds / max(sum(r.dag is None for r in self.responders), 1)
        centre, sides = self.scale.centre, self.sides
        views = (*sides, adversary, centre), (*sides[::-1], team, centre)
        passes = [
            partial(add, *view) for view in views for add in (evaluate_terminals, rounding_errors)
        ]
        gains, errors, other_gains, other_errors = self._threads.run(passes)

        def respond(index: int, safe_gains: Array) -> Response:
            other = strategy[1 - index]
            certificate = other.certificate if isinstance(other, PlanMixture) else None
            return self.responders[index].respond(safe_gains, seconds, certificate, quick)

        # Long proofs take turns, as they share one deadline and one integer solver.
        best, worst = (self._threads if quick or self.is_exact else Threads()).run(
            [
                partial(respond, TEAM, gains + errors),
                partial(respond, ADVERSARY, other_gains + other_errors),
            ]
        )
        value = centre + float((team * gains).sum())
        lower, upper = centre - float(worst.bound), centre + float(best.bound)
        if centre:  # these two sums are rounded too
            lower, upper = math.nextafter(lower, -math.inf), math.nextafter(upper, math.inf)
        found = upper if best.found == best.bound else max(centre + float(best.found), value)
        return Evaluation(value, lower, upper, worst.method, best.method, found)

    def gains(self, index: int, other_realization: Array) -> Array:
        """Return what each of a side's terminals earns it against the other's realization.

        `scale.centre` is taken off each of the team's payoffs first.
        """
        sides = self.sides[index], self.sides[1 - index]
        return evaluate_terminals(*sides, other_realization, self.scale.centre)

    def safe_gains(self, index: int, other_realization: Array) -> Array:
        """Return `gains`, raised so that a bound on a response to them holds despite rounding."""
        sides = self.sides[index], self.sides[1 - index]
        errors = rounding_errors(*sides, other_realization, self.scale.centre)
        return self.gains(index, other_realization) + errors

    def plan_payoffs(self, index: int, plans: Array) -> Array:
        """Return what a side's plans [K, Q] earn at the other's terminals: [K, terminals]."""
        alone = (PlanMixture.single(self.sides[index], plan) for plan in plans)
        return np.array([-self.gains(1 - index, one.realization) for one in alone])

    def realization(self, index: int, policy: Policy) -> Array:
        """Return the reach of each of a side's terminals under `self.freeze(index, policy)`."""
        if isinstance(policy, DagPolicy | PlanMixture):
            side = policy.dag.side if isinstance(policy, DagPolicy) else policy.side
            side.owner.require(self.sides[index].owner)
            return (_whole(policy) if isinstance(policy, PlanMixture) else policy).realization
        return self._follow(index, policy).realization

    def freeze(self, index: int, policy: Policy) -> StepTable | PlanMixture:
        """Return a policy in a form that can be stored. That form is what gets scored."""
        if isinstance(policy, DagPolicy):
            policy = policy.table
        if not isinstance(policy, StepTable | PlanMixture):
            return self._follow(index, policy).table
        owner = policy.owner if isinstance(policy, StepTable) else policy.side.owner
        owner.require(self.sides[index].owner)
        return _whole(policy) if isinstance(policy, PlanMixture) else policy

    def snapshot(self, index: int, policy: Policy) -> Policy:
        """Return a policy that scores the same, whatever becomes of the given one."""
        if isinstance(policy, StepTable):
            return StepTable(policy.owner, policy.keys.copy(), policy.weights.copy())
        if isinstance(policy, PlanMixture):
            certificate = copy.copy(policy.certificate)
            return PlanMixture(policy.side, policy.weights.copy(), policy.plans.copy(), certificate)
        # A DAG's policy has its own arrays, and its table takes long to make.
        return policy if isinstance(policy, DagPolicy) else self.freeze(index, policy)

    def _follow(self, index: int, policy: Policy) -> Play:
        side = self.sides[index]
        if isinstance(policy, StepTable):
            policy.owner.require(side.owner)
            return play(side, policy)
        policy = partial(_checked, policy)
        if self.responders[index].dag is not None:
            return play(side, policy)
        # A network goes almost everywhere, so a finite mixture of its plans stands in for it.
        plans = 16
        while True:
            drawn = play_sample(side, policy, plans, 8 * _DRAWN_STEPS, np.random.default_rng(0))
            if len(drawn.table) >= _DRAWN_STEPS or plans >= _MOST_DRAWN_PLANS:
                return drawn
            plans *= 4


def _whole(mixture: PlanMixture) -> PlanMixture:
    """Refuse a hand-made mixture that compiled code would read past, or that would be misscored."""
    weights, plans, sequences = mixture.weights, mixture.plans, mixture.side.sequences
    require(
        all(isinstance(part, np.ndarray) and part.dtype.kind in "biuf" for part in (weights, plans))
        and weights.ndim == 1
        and plans.shape == (len(weights), sequences.first[-1]),
        f"a mixture needs arrays of K weights and of K plans, each {sequences.first[-1]} long",
    )
    with np.errstate(all="ignore"):
        require(
            (weights >= 0).all()
            and abs(weights.sum() - 1) < 1e-6
            and all(
                abs(normalise_plans(sequences, abs(p[None] * 1.0)) - p).max() < 1e-5 for p in plans
            ),
            "a mixture's weights, and each plan's probabilities at a decision, must add up to 1",
        )
    return mixture


def _checked(policy: Policy, steps: Steps) -> Array:
    """Refuse a policy's output unless it is a distribution: anything else would be misscored."""
    probs = np.asarray(policy(steps), np.float64)
    require(probs.shape == steps.legal.shape, "a policy must return one row for each step")
    totals = probs.sum(axis=1, keepdims=True)
    require(
        (probs >= 0).all() and np.allclose(totals, 1, atol=1e-4) and not probs[~steps.legal].any(),
        "a policy's probabilities must add up to 1, over the legal actions alone",
    )
    return probs / totals


def frozen_sides(game: Game, strategy: Strategy) -> list[tuple[Side, PlanMixture | StepTable]]:
    """Return the team's view and policy, then the adversary's. Refuses another game's."""
    require_game(game)
    evaluator = Evaluator(game)  # this refuses a simulated game
    require_strategy(strategy)
    return [(side, evaluator.freeze(side.index, strategy[side.index])) for side in evaluator.sides]
