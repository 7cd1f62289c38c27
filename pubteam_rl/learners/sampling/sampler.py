"""Pick the steps to learn from, within a budget, and estimate their advantages."""

import numpy as np

from pubteam_rl.algorithm import State
from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.learners.checkpointed import stored_number
from pubteam_rl.learners.payoff_scale import LARGEST_TARGET
from pubteam_rl.learners.sampling.traversal import Sampling, Traversal
from pubteam_rl.policies.policy import Policy, uniform

_MOST_WALKERS = 1e9


class Sampler:
    """Steers the number of walkers so that a traversal picks about `budget` steps.

    Attributes:
        traversal: the latest. The first is of uniform play.
    """

    def __init__(self, side: Side, budget: int, rollouts: int, exploration: float) -> None:
        self._side, self._budget = side, budget
        # A lone player's rollouts all merge into its information sets, so more cost nothing.
        self._rollouts = rollouts * (1 if len(side.members) > 1 else 1024)
        self._exploration = exploration
        self._walkers, self._seed = 1.0, 0
        self.repeat(uniform)
        # One unit for all steps makes a step's share of a loss follow its chance of arising.
        steps = self.traversal.steps
        self._picked = len(steps)
        self._unit = float(steps.mass().mean()) if len(steps) else 1.0

    def sample(self, policy: Policy, rng: np.random.Generator) -> None:
        """Traverse anew."""
        ratio = self._budget / max(self._picked, 1)
        walkers = self._walkers * np.clip(ratio**0.5, 0.5, 2)
        self._walkers = float(np.clip(walkers, 1, _MOST_WALKERS))
        self._seed = int(rng.integers(2**63))
        self.repeat(policy)
        self._picked = len(self.traversal.steps)

    def repeat(self, policy: Policy) -> None:
        """Traverse with the latest walkers and random numbers."""
        sampling = Sampling(self._walkers, self._rollouts, self._exploration, 4 * self._budget)
        self.traversal = Traversal(self._side, policy, sampling, np.random.default_rng(self._seed))

    def advantages(self, sink_values: Array, independent: bool) -> tuple[Steps, Array]:
        """Return the picked steps and their advantages [B, A], scaled to suit a network.

        `sink_values` are in the units of a `PayoffScale`.
        """
        steps = self.traversal.steps
        most = LARGEST_TARGET * steps.mass()[:, None]
        advantages = self.traversal.advantages(sink_values).clip(-most, most) / self._unit
        if independent:
            # That head cannot tell prefixes apart. If no likely one was picked, all count equally.
            odds = self.traversal.prefix_odds[:, None] + 1e-12
            steps, totals = steps.without_prefix().pool(np.hstack([advantages * odds, odds]))
            advantages = totals[:, :-1] / totals[:, -1:]
        return steps, advantages.astype(np.float32)

    def state_dict(self) -> State:
        """Return the counters. With the policy, they fix the traversal."""
        return {"walkers": self._walkers, "seed": self._seed, "picked": self._picked}

    def load_state_dict(self, state: State) -> None:
        """Restore the counters. `repeat` then restores the traversal."""
        self._walkers = stored_number(state, "walkers", float, 1, _MOST_WALKERS)
        self._seed = stored_number(state, "seed", int, 0, 2**63)
        self._picked = stored_number(state, "picked", int)
