"""A batched game in numpy: two pairs play three tricks, and the highest card wins each.

python examples/batched_game.py
PYTHONPATH=examples python train.py game=custom game._target_=batched_game.HighCard algo=ppo
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pubteam_rl import OVER, BatchedGame, Sparse, check_game, train

Array = NDArray[Any]

CARDS, TURNS = 15, 12
SEAT = (np.arange(TURNS) + np.arange(TURNS) // 4) % 4  # who plays at each turn; the lead rotates


class HighCard(BatchedGame):
    """A row holds where each card is: in the hand of seat 0 to 3, undealt (4), or at 5 + a turn."""

    members, num_actions, observation_size = (2, 2), CARDS, CARDS * (1 + TURNS)

    def init(self, episodes: int, rng: np.random.Generator) -> Array:
        return rng.permuted(np.tile(np.arange(CARDS) // 3, (episodes, 1)), axis=1)

    def mover(self, states: Array) -> Array:
        return np.append(SEAT, OVER)[(states >= 5).sum(axis=1)]

    def legal(self, states: Array) -> Sparse:
        return Sparse.from_dense(states == self.mover(states)[:, None])

    def step(self, states: Array, actions: Array) -> None:
        states[np.arange(len(states)), actions] = 5 + (states >= 5).sum(axis=1)

    def observe(self, states: Array) -> Sparse:
        hand = states == self.mover(states)[:, None]
        return Sparse.from_dense(np.hstack([hand, *(states == 5 + t for t in range(TURNS))]))

    def returns(self, states: Array) -> Array:
        tricks = states.argsort(axis=1)[:, -TURNS:].reshape(-1, 3, 4)
        winners = SEAT[tricks.argmax(axis=2) + 4 * np.arange(3)]
        return np.outer((1 - 2 * (winners % 2)).sum(axis=1), [1.0, -1.0, 1.0, -1.0])

    def sides(self, states: Array) -> Array:
        return np.tile([0, 1, 0, 1], (len(states), 1))

    def redeal(self, states: Array, rng: np.random.Generator) -> Array:
        """Shuffle the cards that the mover cannot see, for the test against leaks."""
        for row, seat in zip(states, self.mover(states), strict=True):
            unseen = (row < 5) & (row != seat)
            row[unseen] = rng.permutation(row[unseen])
        return states


if __name__ == "__main__":
    rules = HighCard()
    check_game(rules, rules.redeal)
    settings = {"train.iterations": 10, "evaluation.hands": 2000, "evaluation.response_seconds": 0}
    figures = train(rules.as_game(), "ppo", settings).figures
    print(f"the team's mean payoff against uniform play: {figures['value_against_uniform']:.2f}")
