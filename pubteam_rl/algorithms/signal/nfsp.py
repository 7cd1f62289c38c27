"""Neural fictitious self-play (NFSP) with the signal head.

Before the deal, a team draws one of K signals. Each member has two networks that cover every
signal. One learns action values, and its greedy choice is the member's best response. The other
learns to imitate the average of those responses, and is the result. A signal's probability is how
often it has been the best one.
"""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.signal.members import AdvantageNormaliser, MemberNetwork, SignalConfig
from pubteam_rl.algorithms.signal.self_play import Player, SelfPlay
from pubteam_rl.algorithms.signal.traversal import GREEDY, SOFTMAX, Play
from pubteam_rl.beliefs.side import Side
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.schema import between, positive
from pubteam_rl.core.stateful import Field, Fields, Parts, Stateful
from pubteam_rl.games import Game
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import Strategy


@dataclass(frozen=True, kw_only=True)
class SignalNfspConfig(SignalConfig):
    """The settings of `conf/algo/signal/nfsp.yaml`."""

    anticipation: float = between(0, 1)
    q_steps: int = between(1, 100_000)
    policy_steps: int = between(1, 100_000)
    policy_learning_rate: float = positive()


class SignalNfsp(SelfPlay["_Player"]):
    """An iteration samples public chance. Each side then fits its responses, and imitates them."""

    def __init__(self, game: Game, config: SignalNfspConfig, context: Context) -> None:
        super().__init__(game, config, context, _Player)

    def advance(self) -> dict[str, float]:
        self.iteration += 1
        diagnostics: dict[str, float] = {"visited_nodes": self.visit(self.chance.draw(self.rng))}
        for own, other in (self.players, self.players[::-1]):
            values = own.terminal_values(other)
            diagnostics[f"{own.name}_loss"] = own.fit_responses(values, self.iteration, self.rng)
            own.remember(values, self.iteration)
            diagnostics[f"{own.name}_policy_loss"] = own.fit_policies(self.iteration, self.rng)
        return diagnostics

    def strategy(self) -> Strategy:
        self.visit(self.chance.whole)
        team, adversary = (player.mixture() for player in self.players)
        return team, adversary


class _Player(Player):
    """One side's value networks, policy networks and memory."""

    def __init__(self, side: Side, other: Side, config: SignalNfspConfig, context: Context) -> None:
        super().__init__(side, other, config, context)
        self._config, signals = config, config.signals_of(side)
        self._values, self._policies = (
            {member: MemberNetwork(side, member, role, config, context) for member in self.choosers}
            for role in ("Q", "policy")
        )
        self._normalisers = {
            m: AdvantageNormaliser(own.network, signals) for m, own in self._values.items()
        }
        self._response, self._average = Play.blank(side, signals), Play.blank(side, signals)
        self._scores = np.zeros_like(self._average.plans)
        self._memory = _Memory(*self._scores.shape)
        seats = {
            f"seat_{side.members[m]}": Parts(
                q=own.optimiser, sizes=self._normalisers[m], policy=self._policies[m].optimiser
            )
            for m, own in self._values.items()
        }
        self.parts = Parts(**seats, memory=self._memory)

    def play(self) -> None:
        for member in self._values:
            self.follow(member, self._values[member], self._scores, GREEDY, self._response)
            self.follow(member, self._policies[member], self._scores, SOFTMAX, self._average)

    def realization(self) -> Array:
        share, memory = self._config.anticipation, self._memory
        probs = (1 - share) * memory.probs() + share * memory.latest
        return self.traversal.realization(self._anticipated(), probs)

    def fit_responses(
        self, terminal_values: Array, iteration: int, rng: np.random.Generator
    ) -> float:
        """Fit each member's values to what its actions earn, if it is greedy after them."""
        config, traversal, losses = self._config, self.traversal, []
        rate = config.learning_rate * config.decay(iteration)
        for member, own in self._values.items():
            table = traversal.advantages(
                member, self._response.plans, self._anticipated(), terminal_values
            )
            rows = own.rows(traversal.visit)
            advantages = self._normalisers[member].normalise(rows, own.outputs(table, rows))
            losses.append(own.fit(_value_loss, rows, [advantages], config.q_steps, rate, rng))
            self.follow(member, own, self._scores, GREEDY, self._response)
        return sum(losses) / max(len(losses), 1)

    def remember(self, terminal_values: Array, iteration: int) -> None:
        """Add the responses, and the signal that earns the most, to the memory."""
        weight, visit = float(iteration) ** self._config.average_power, self.traversal.visit
        values = self.signal_values(self._anticipated(), terminal_values)
        self._memory.add_signal(int(values.argmax()), weight)
        for own in self._values.values():
            rows = own.rows(visit)
            weights = weight * visit.weights[own.network.nodes[rows], None, None, None]
            played = weights * own.outputs(self._response.reaches, rows)
            self._memory.actions[own.network.sequences[rows]] += played

    def fit_policies(self, iteration: int, rng: np.random.Generator) -> float:
        """Fit each member's policy to how often its responses have played each action."""
        config = self._config
        rate = config.policy_learning_rate * config.decay(iteration)

        def learn(member: int, rng: np.random.Generator) -> float:
            own = self._policies[member]
            rows = own.rows(self.traversal.visit)
            counts = own.outputs(self._memory.actions, rows) / self._memory.signals.sum()
            # The root keeps rare information sets from vanishing in the loss. It moves no optimum.
            counts /= np.sqrt(counts.sum(axis=2, keepdims=True) + 1e-30)
            loss = own.fit(_policy_loss, rows, [counts], config.policy_steps, rate, rng)
            self.follow(member, own, self._scores, SOFTMAX, self._average)
            return loss

        losses = [loss for turn in self.turns() for loss in self.together(turn, learn, rng)]
        return sum(losses) / max(len(losses), 1)

    def mixture(self) -> PlanMixture:
        """Return the policy networks' plan for each signal, after `play` on the whole tree."""
        probs = self._memory.probs()
        plans = np.ascontiguousarray(self._average.plans.T[probs > 0])
        return PlanMixture(self.side, probs[probs > 0], plans)

    def _anticipated(self) -> Array:
        """Return the reaches [Q, K] of members who sometimes play their response."""
        share = self._config.anticipation
        return (1 - share) * self._average.reaches + share * self._response.reaches


class _Memory(Stateful):
    """All of a side's responses so far, pooled: a reservoir that never has to drop a row.

    Attributes:
        actions: [Q, K] the weight with which each sequence has been played under each signal.
        signals: [K] the weight with which each signal has been the best.
    """

    def __init__(self, sequences: int, signals: int) -> None:
        self.actions, self.signals = np.zeros((sequences, signals)), np.zeros(signals)
        self._best = 0

    @property
    def latest(self) -> Array:
        return np.arange(len(self.signals)) == self._best

    def probs(self) -> Array:
        total = self.signals.sum()
        return self.signals / total if total else np.full(len(self.signals), 1 / len(self.signals))

    def add_signal(self, best: int, weight: float) -> None:
        self._best = best
        self.signals[best] += weight

    def fields(self) -> Fields:
        return {
            "actions": Field("actions"),
            "signals": Field("signals"),
            "best": Field("_best", most=len(self.signals) - 1),
        }


def _value_loss(values: Tensor, targets: Tensor, weights: Tensor) -> Tensor:
    """Return each row's weighted squared error."""
    return ((values - targets).square() * weights).sum(dim=(1, 2, 3))


def _policy_loss(logits: Tensor, counts: Tensor, weights: Tensor) -> Tensor:
    """Return each row's weighted cross-entropy. Illegal actions have the weight 0."""
    masked = logits + torch.where(weights > 0, 0.0, -1e30)
    return -(masked.log_softmax(dim=2) * (counts * weights)).sum(dim=(1, 2, 3))
