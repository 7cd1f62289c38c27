"""A baseline that sees every seat's cards. It cuts the variance in training, and never plays."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.common.sampled_learner import SimulatedConfig
from pubteam_rl.algorithms.common.seat_optimiser import SeatOptimiser
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.core.threads import Threads
from pubteam_rl.envs.episodes import Decisions, Episodes
from pubteam_rl.envs.team_env import TeamEnv
from pubteam_rl.models.seat_network import Shape
from pubteam_rl.simulators.sparse import Block, Sparse, beside


class Assessment(NamedTuple):
    """What N decisions were worth to their own sides, in standard deviations of the payoff.

    Where play raises the stakes, each decision's worth is divided by its own stake. That changes
    no best action. A bid's worth is its seat's own.
    """

    decisions: Decisions
    everything: Sparse  # the critic's input
    values: Array  # [E] the critic's, for each legal action
    surprise: Array  # [N] how much better the chosen action did than that

    def advantages(self, most_correction: float = np.inf) -> Array:
        """Estimate how much better each action [E] is than the policy's mean.

        The chosen action's surprise is divided by its probability, which undoes the critic's error
        on average. A limit on that factor trades the variance for some of that error.
        """
        decisions, values = self.decisions, self.values.copy()
        values[decisions.chosen] += self.surprise * np.minimum(
            1 / decisions.probability, most_correction
        )
        legal = decisions.legal
        return values - legal.sums(legal.value * values)[legal.row]


class Critic(SeatOptimiser):
    """Learns each action's value, given all the seats' information and both signals."""

    def __init__(
        self, env: TeamEnv, config: SimulatedConfig, context: Context, actor: Shape
    ) -> None:
        shape = replace(actor, inputs=env.hidden_size + actor.inputs, body=None)
        super().__init__(shape, context, env.rng)
        self._env, self._config = env, config

    def assess(self, batch: Episodes, threads: Threads) -> Assessment:
        """Value some episodes' decisions, as if their policies had not explored later on."""
        env, decisions, legal = self._env, batch.decisions, batch.decisions.legal
        everything = beside([Block(batch.hidden), Block(decisions.observation, env.hidden_size)])
        halves = (0, len(legal) // 2), (len(legal) // 2, len(legal))
        reads = [partial(self.network.read, everything.span(*h), legal.span(*h)) for h in halves]
        values = np.concatenate(threads.run(reads))

        sign, chosen = 1 - 2 * decisions.side, decisions.chosen
        payoffs = (batch.payoffs - env.payoff_mean) / env.payoff_scale
        unit = sign * decisions.stake / env.workers.probe.stake
        means, taken = unit * legal.sums(legal.value * values), unit * values[chosen]
        lambdas = self._config.trace * np.minimum(legal.value[chosen] / decisions.probability, 1)
        bids = decisions.is_bid
        surprise = _surprises(decisions.episode, payoffs, means, taken, lambdas, bids) / unit
        if bids.any():
            # What the critic takes for the luck of the later play comes off the seat's own return.
            expected = (surprise * unit + taken)[bids]
            luck = (payoffs[decisions.episode[bids]] - expected) * sign[bids]
            members = np.maximum(env.workers.simulator.members, 1)[decisions.side[bids]]
            own = batch.movers_returns()[bids] / env.payoff_scale - luck / members
            surprise[bids] = own / np.abs(unit[bids]) - values[chosen[bids]]
        return Assessment(decisions, everything, values, surprise.astype(np.float32))

    def update(self, assessment: Assessment, decay: float) -> Callable[[], float]:
        """Return the task that moves each chosen action's value by its surprise."""
        decisions, everything, values, surprise = assessment
        taken = decisions.legal.only(decisions.chosen)
        targets = values[decisions.chosen] + surprise
        minibatches = self._config.shuffled(len(decisions), self._env.rng, epochs=1)
        rate = self._config.critic_learning_rate * decay
        return lambda: self.descend(
            everything, taken, lambda b: (b.scores - b.pick(targets)).square(), minibatches, rate
        )


@njit(cache=True, nogil=True)
def _surprises(
    episode: Array, payoffs: Array, means: Array, taken: Array, lambdas: Array, bids: Array
) -> Array:
    """Go back through each episode by Retrace, in the team's terms: [N].

    An action is worth the next decision's mean value, and a share of the surprise that followed.
    The noise of which action was drawn there does not enter. Nor does a bid's value, which is
    not the team's.
    """
    later, surprises = payoffs.copy(), np.empty(len(episode))
    for n in range(len(episode) - 1, -1, -1):
        surprises[n] = later[episode[n]] - taken[n]
        if not bids[n]:
            later[episode[n]] = means[n] + lambdas[n] * surprises[n]
    return surprises
