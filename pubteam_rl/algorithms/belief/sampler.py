"""Pick the steps to learn from, within a budget, and estimate their advantages."""

import numpy as np

from pubteam_rl.algorithms.belief.traversal import Sampling, Traversal
from pubteam_rl.beliefs.payoff_scale import LARGEST_TARGET
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.stateful import Field, Fields, Stateful
from pubteam_rl.policies.policy import Policy, uniform

_MOST_TRAJECTORIES = 1e9


class Sampler(Stateful):
    """Steers the number of trajectories so that a traversal picks about `budget` steps.

    Attributes:
        traversal: the latest. The first is of uniform play.
    """

    def __init__(self, side: Side, budget: int, rollouts: int, exploration: float) -> None:
        self._side, self._budget = side, budget
        # A lone player's rollouts all merge into its information sets, so more cost nothing.
        self._rollouts = rollouts * (1 if len(side.members) > 1 else 1024)
        self._exploration = exploration
        self._trajectories, self._seed = 1.0, 0
        self.repeat(uniform)
        # One unit for all steps makes a step's share of a loss follow its probability.
        steps = self.traversal.steps
        self._picked = len(steps)
        self._unit = float(steps.mass().mean()) if len(steps) else 1.0

    def sample(self, policy: Policy, rng: np.random.Generator) -> None:
        """Traverse anew."""
        ratio = self._budget / max(self._picked, 1)
        wanted = self._trajectories * np.clip(ratio**0.5, 0.5, 2)
        self._trajectories = float(np.clip(wanted, 1, _MOST_TRAJECTORIES))
        self._seed = int(rng.integers(2**63))
        self.repeat(policy)
        self._picked = len(self.traversal.steps)

    def repeat(self, policy: Policy) -> None:
        """Traverse with the latest trajectories and random numbers."""
        sampling = Sampling(self._trajectories, self._rollouts, self._exploration, 4 * self._budget)
        self.traversal = Traversal(self._side, policy, sampling, np.random.default_rng(self._seed))

    def advantages(self, terminal_values: Array, independent: bool) -> tuple[Steps, Array]:
        """Return the picked steps and their advantages [B, A], scaled to suit a network.

        `evaluate_terminals` are in the units of a `PayoffNormaliser`.
        """
        steps = self.traversal.steps
        most = LARGEST_TARGET * steps.mass()[:, None]
        advantages = self.traversal.advantages(terminal_values).clip(-most, most) / self._unit
        if independent:
            # That head cannot tell prefixes apart. If no likely one was picked, all count equally.
            odds = self.traversal.prefix_odds[:, None] + 1e-12
            steps, totals = steps.without_prefix().pool(np.hstack([advantages * odds, odds]))
            advantages = totals[:, :-1] / totals[:, -1:]
        return steps, advantages.astype(np.float32)

    def fields(self) -> Fields:
        """Return the counters. With them and the policy, `repeat` restores the traversal."""
        return {
            "walkers": Field("_trajectories", 1, _MOST_TRAJECTORIES),
            "seed": Field("_seed"),
            "picked": Field("_picked"),
        }
