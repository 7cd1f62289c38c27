"""Evaluation in float64: exact where the belief DAGs fit, and by proven bounds elsewhere."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.payoffs import sink_values
from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.errors import TooLargeError, require
from pubteam_rl.evaluation.best_response import Responder
from pubteam_rl.evaluation.dag import BeliefDag, DagPolicy, build_if_small
from pubteam_rl.evaluation.dag_size import estimate_edges
from pubteam_rl.games import ADVERSARY, TEAM, Game
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.playout import Play, play, play_sample
from pubteam_rl.policies.policy import Policy, Strategy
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
        return max(self.upper_bound - self.lower_bound, 0.0) / 2  # rounding can cross the bounds


class Evaluator:
    """Scores strategies for one game. The exact solvers share its belief DAGs."""

    def __init__(self, game: Game, max_dag_edges: int = MAX_DAG_EDGES) -> None:
        self.game, self._max_edges = game, max_dag_edges
        self.sides = both_sides(game)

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
            others = "deep_cfr or algo=column_generation" if index == TEAM else "deep_cfr"
            raise TooLargeError(
                f"the game is too large for this algorithm: the {SIDE_NAMES[index]}'s belief DAG "
                f"would have about {estimate_edges(self.sides[index]):.0e} edges, and "
                f"evaluation.max_dag_edges is {self._max_edges:,}; use algo={others}"
            )
        return dag

    def evaluate(self, strategy: Strategy, proof_seconds: float = 0.0) -> Evaluation:
        """Score two policies. A side with no DAG may spend `proof_seconds` on a tighter bound."""
        team, adversary = (self.realization(*pair) for pair in enumerate(strategy))
        team_gains = self.gains(TEAM, adversary)
        best = self.responders[TEAM].respond(team_gains, proof_seconds)
        worst = self.responders[ADVERSARY].respond(self.gains(ADVERSARY, team), proof_seconds)
        value = float((team * team_gains).sum())
        return Evaluation(
            value, 0.0 - worst.bound, best.bound, worst.method, best.method, best.found
        )

    def gains(self, index: int, other_realization: Array) -> Array:
        """Return what each of a side's sinks earns it against the other's realization."""
        return sink_values(self.sides[index], self.sides[1 - index], other_realization)

    def realization(self, index: int, policy: Policy) -> Array:
        """Return the reach of each of a side's sinks under `self.freeze(index, policy)`."""
        if isinstance(policy, DagPolicy | PlanMixture):
            side = policy.dag.side if isinstance(policy, DagPolicy) else policy.side
            side.owner.require(self.sides[index].owner)
            return policy.realization
        return self._follow(index, policy).realization

    def freeze(self, index: int, policy: Policy) -> StepTable | PlanMixture:
        """Return a policy in a form that can be stored. That form is what gets scored."""
        if isinstance(policy, DagPolicy):
            policy = policy.table
        if not isinstance(policy, StepTable | PlanMixture):
            return self._follow(index, policy).table
        owner = policy.owner if isinstance(policy, StepTable) else policy.side.owner
        owner.require(self.sides[index].owner)
        return policy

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


def _checked(policy: Policy, steps: Steps) -> Array:
    """Refuse a policy's output unless it is a distribution: anything else would be misscored."""
    chances = np.asarray(policy(steps), np.float64)
    require(chances.shape == steps.legal.shape, "a policy must return one row for each step")
    totals = chances.sum(axis=1, keepdims=True)
    require(
        (chances >= 0).all()
        and np.allclose(totals, 1, atol=1e-4)
        and not chances[~steps.legal].any(),
        "a policy's probabilities must add up to 1, over the legal actions alone",
    )
    return chances / totals
