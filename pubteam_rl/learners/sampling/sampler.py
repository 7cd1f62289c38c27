"""A side's traversals, held to a budget and turned into training targets."""

import numpy as np

from pubteam_rl.algorithm import State
from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.games import Game
from pubteam_rl.learners.sampling.traversal import Sampling, Traversal
from pubteam_rl.policies.policy import Policy, uniform


class Sampler:
    """Steers the number of walkers so that a traversal picks about `budget` steps.

    Attributes:
        traversal: the latest.
    """

    def __init__(
        self, side: Side, policy: Policy, budget: int, rollouts: int, exploration: float
    ) -> None:
        self._side, self._policy, self._budget = side, policy, budget
        # A lone player's rollouts all merge into its information sets, so more cost nothing.
        self._rollouts = rollouts * (1 if len(side.members) > 1 else 1024)
        self._exploration = exploration
        self._walkers, self._seed = 1.0, 0
        self._traverse(uniform)
        # One unit for all steps makes a step's share of a loss follow its chance of arising.
        steps = self.traversal.steps
        self._picked = len(steps)
        self._unit = (float(steps.mass().mean()) if len(steps) else 1.0) * payoff_unit(side.game)

    def sample(self, rng: np.random.Generator) -> None:
        """Traverse anew."""
        ratio = self._budget / max(self._picked, 1)
        self._walkers = float(np.clip(self._walkers * np.clip(ratio**0.5, 0.5, 2), 1, 1e9))
        self._seed = int(rng.integers(2**63))
        self._traverse(self._policy)
        self._picked = len(self.traversal.steps)

    def _traverse(self, policy: Policy) -> None:
        sampling = Sampling(self._walkers, self._rollouts, self._exploration, 4 * self._budget)
        self.traversal = Traversal(self._side, policy, sampling, np.random.default_rng(self._seed))

    def advantages(self, sink_values: Array, independent: bool) -> tuple[Steps, Array]:
        """Return the picked steps and their advantages [B, A], scaled to suit a network."""
        steps, advantages = (
            self.traversal.steps,
            self.traversal.advantages(sink_values) / self._unit,
        )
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
        """Repeat the latest traversal. The policy must have been restored first."""
        self._walkers, self._seed, self._picked = state["walkers"], state["seed"], state["picked"]
        self._traverse(self._policy)


def payoff_unit(game: Game) -> float:
    """Return the payoff that networks see as 1, so that one set of defaults suits any stakes."""
    low, high = game.payoff_range
    return (high - low) / 10 or 1.0
