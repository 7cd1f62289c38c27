"""Search for the best pure joint plan of a game with no adversary, where one such is optimal."""

from dataclasses import dataclass

import numpy as np

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.kernels.local_search import make_board, settle, walk
from pubteam_rl.algorithms.tabular.stopping import FiniteSolver, stored_plans
from pubteam_rl.beliefs.payoff_scale import solved_exploitability
from pubteam_rl.beliefs.sequences import EMPTY
from pubteam_rl.core import deadline
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.core.schema import at_least, between
from pubteam_rl.core.stateful import Field, Fields, stored_array
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.games import TEAM
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import Strategy

_SLICE = 5_000_000  # perturbations times terminals, between two looks at the deadline


@dataclass(frozen=True)
class JointSearchConfig:
    """The settings of `conf/algo/joint_search.yaml`."""

    name: str
    kicks: int = between(1, 10**9)
    patience: int = between(1, 10**9)
    oracle_seconds: float = at_least(0)


class JointSearch(FiniteSolver):
    """Each iteration perturbs the current plan. One that gains nothing leads to a restart.

    The best plan so far is the strategy. The search is over once that meets a proven bound.
    """

    _choices: Array  # the current plan, and what it earns
    _value: float

    def __init__(self, evaluator: Evaluator, config: JointSearchConfig, context: Context) -> None:
        self._evaluator, self._config = evaluator, config
        self._team, adversary = evaluator.sides
        require(
            len(adversary.sequences.parent) == 0,
            "algo=joint_search is for cooperative games: set game.adversary=[], or use algo=cfr",
        )
        self._rng, self._nobody = (
            np.random.default_rng(context.seed),
            PlanMixture.uniform(adversary),
        )
        self._gains = evaluator.gains(TEAM, self._nobody.realization)
        self._board, self._scratch = make_board(self._team.sequences, self._gains)
        self._noise = 1e-12 * evaluator.scale.spread
        self._restarts = self._idle = 0  # iterations since the best plan was found
        self._oracle_spent, self._bound = False, np.inf
        self._restart()
        self._best, self._best_value = self._choices.copy(), self._value

    def advance(self) -> dict[str, float]:
        before, left = self._value, self._config.kicks
        while left and deadline.seconds_left():
            perturbations = min(left, _SLICE // self._team.num_terminals + 1)
            self._value = walk(
                self._board,
                self._choices,
                self._value,
                perturbations,
                self._noise,
                self._scratch,
                self._rng,
            )
            left -= perturbations
        self._idle += 1
        self._keep_if_best()
        if not left and self._value <= before + self._noise:
            self._restart()
        self._prove()
        return {"restarts": self._restarts - 1}

    def strategy(self) -> Strategy:
        return PlanMixture(self._team, np.ones(1), self._as_plans(self._best)), self._nobody

    def _restart(self) -> None:
        first = self._team.sequences.first
        self._restarts += 1
        self._settle(first[:-1] + self._rng.integers(np.diff(first)))

    def _settle(self, choices: Array) -> None:
        self._choices = choices.astype(np.int32)
        self._value = settle(self._board, self._choices, self._restarts, self._noise, self._scratch)

    def _keep_if_best(self) -> None:
        if self._value > self._best_value + self._noise:
            self._best, self._best_value, self._idle = self._choices.copy(), self._value, 0

    def _prove(self) -> None:
        """Bound the optimum: quickly at first, and at length once the search has stalled."""
        evaluator, config = self._evaluator, self._config
        at_length = self._idle >= config.patience and not self._oracle_spent
        if (at_length or self._bound == np.inf) and deadline.seconds_left():
            gains = evaluator.safe_gains(TEAM, self._nobody.realization)
            seconds = config.oracle_seconds if at_length else 0.0
            response, plan = evaluator.responders[TEAM].best_plan(gains, seconds)
            self._bound = min(self._bound, response.bound)
            self._oracle_spent = self._oracle_spent or (at_length and deadline.seconds_left() > 0)
            earned = PlanMixture.single(self._team, plan).realization @ self._gains
            if earned > self._best_value + self._noise:
                self._settle(_as_choices(plan))
                self._keep_if_best()
        close = solved_exploitability(evaluator.game, self._best_value + evaluator.scale.centre)
        if self._bound <= self._best_value + 2 * close:
            self._finish()

    def _as_plans(self, *choices: Array) -> Array:
        plans = np.zeros((len(choices), self._team.sequences.first[-1]), np.uint8)
        plans[:, EMPTY] = 1
        np.put_along_axis(plans, np.array(choices), 1, axis=1)
        return plans

    def fields(self) -> Fields:
        return super().fields() | {
            "restarts": Field("_restarts"),
            "idle": Field("_idle"),
            "oracle_spent": Field("_oracle_spent"),
            "rng": self._rng,
        }

    def state_dict(self) -> State:
        plans, values = self._as_plans(self._choices, self._best), [self._value, self._best_value]
        return super().state_dict() | {"plans": plans, "values": np.array(values)}

    def load_state_dict(self, state: State) -> None:
        self._choices, self._best = map(_as_choices, stored_plans(state, self._team.sequences))
        self._value, self._best_value = stored_array(state, "values", np.float64, (2,)).tolist()
        super().load_state_dict(state)


def _as_choices(plan: Array) -> Array:
    """Return the sequence [I] that a pure plan [Q] takes at each information set."""
    return np.flatnonzero(plan)[1:].astype(np.int32)
