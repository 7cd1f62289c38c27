"""A baseline that sees every hand. It cuts the variance in training, and never plays."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pubteam_rl.algorithms.sampled.base import Workshop
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.envs.episodes import CRITIC_DRAWS, Choices, Hands
from pubteam_rl.models.seat_network import Shape
from pubteam_rl.simulators.sparse import Block, Sparse, beside


class Assessment(NamedTuple):
    """What N choices were worth to their own sides, in standard deviations of the payoff."""

    choices: Choices
    everything: Sparse  # the critic's input
    values: Array  # [E] the critic's, for each legal action
    surprise: Array  # [N] how much better the chosen action did than that

    def advantages(self, most_correction: float = np.inf) -> Array:
        """Estimate how much better each action [E] is than the policy's mean.

        The chosen action's surprise is divided by its probability, which undoes the critic's error
        on average. A limit on that factor trades the variance for some of that error.
        """
        choices, values = self.choices, self.values.copy()
        values[choices.chosen] += self.surprise * np.minimum(1 / choices.chance, most_correction)
        legal = choices.legal
        return values - legal.sums(legal.value * values)[legal.row]


class Critic:
    """Learns each action's value, given all the seats' information and both signals."""

    def __init__(self, shop: Workshop, actor: Shape) -> None:
        self._shop, self._shift = shop, CRITIC_DRAWS + shop.actors.simulator.hidden_features
        self._fitter = shop.fitter(replace(actor, inputs=self._shift + actor.inputs, body=None))

    def assess(self, hands: Hands) -> Assessment:
        """Value the choices of some hands, as if their policies had not explored later on."""
        choices, actors = hands.choices, self._shop.actors
        everything = beside([Block(hands.hidden), Block(choices.features, self._shift)])
        legal, read = choices.legal, self._fitter.network.read
        halves = (0, len(legal) // 2), (len(legal) // 2, len(legal))
        parts = (partial(read, everything.span(*half), legal.span(*half)) for half in halves)
        values = np.concatenate(self._shop.together(*parts))

        sign, chosen = 1 - 2 * choices.side, choices.chosen
        payoffs = (hands.payoffs - actors.payoff_mean) / actors.payoff_scale
        means, taken = sign * legal.sums(legal.value * values), sign * values[chosen]
        traces = self._shop.config.trace * np.minimum(legal.value[chosen] / choices.chance, 1)
        surprise = sign * _surprises(choices.hand, payoffs, means, taken, traces)
        return Assessment(choices, everything, values, surprise.astype(np.float32))

    def lesson(self, assessment: Assessment, decay: float) -> Callable[[], float]:
        """Return the task that moves each chosen action's value by its surprise."""
        choices, everything, values, surprise = assessment
        taken = Sparse.one_hot(choices.legal.column[choices.chosen])
        targets, batches = values[choices.chosen] + surprise, self._shop.batches(len(choices), 1)
        rate = self._shop.config.critic_learning_rate * decay
        return lambda: self._fitter.fit(
            everything, taken, lambda b: (b.scores - b.pick(targets)).square(), batches, rate
        )

    def state_dict(self) -> State:
        """Return the network and its optimiser."""
        return self._fitter.state_dict()

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        self._fitter.load_state_dict(state)


@njit(cache=True, nogil=True)
def _surprises(hand: Array, payoffs: Array, means: Array, taken: Array, traces: Array) -> Array:
    """Go back through each hand by Retrace, in the team's terms: [N].

    An action is worth the next choice's mean value, and a share of the surprise that followed.
    The luck of which action was drawn there does not enter.
    """
    later, surprises = payoffs.copy(), np.empty(len(hand))
    for n in range(len(hand) - 1, -1, -1):
        surprises[n] = later[hand[n]] - taken[n]
        later[hand[n]] = means[n] + traces[n] * surprises[n]
    return surprises
