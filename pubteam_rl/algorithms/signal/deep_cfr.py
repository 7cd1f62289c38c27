"""Deep CFR with the signal head.

Before the deal, a team draws one of K signals. Each member has a network that predicts the regrets
of its actions under every signal, and plays in proportion to the positive ones. The signals' own
probabilities come from regret matching too. The result is the average of the joint plans.
"""

from dataclasses import dataclass

import numpy as np
from torch import Tensor
from torch.nn.functional import mse_loss

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.signal.average import WindowAverage
from pubteam_rl.algorithms.signal.members import AdvantageNormaliser, MemberNetwork, SignalConfig
from pubteam_rl.algorithms.signal.self_play import Player, SelfPlay
from pubteam_rl.algorithms.signal.traversal import MATCH, Play
from pubteam_rl.beliefs.side import Side
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.schema import between
from pubteam_rl.core.stateful import Field, Fields, Parts, Stateful
from pubteam_rl.games import Game
from pubteam_rl.policies.policy import Strategy, match_weights, regret_discount


@dataclass(frozen=True, kw_only=True)
class SignalDeepCfrConfig(SignalConfig):
    """The settings of `conf/algo/signal/deep_cfr.yaml`."""

    exploration: float = between(0, 1)
    fit_steps: int = between(1, 100_000)
    discount_power: float = between(0, 10)
    average_capacity: int = between(100, 500_000_000)


class SignalDeepCfr(SelfPlay["_Player"]):
    """An iteration samples public chance, fits each member's regrets in turn, and averages."""

    def __init__(self, game: Game, config: SignalDeepCfrConfig, context: Context) -> None:
        super().__init__(game, config, context, _Player)
        self._reports = context.processes.rank == 0

    def advance(self) -> dict[str, float]:
        self.iteration += 1
        diagnostics: dict[str, float] = {"visited_nodes": self.visit(self.chance.draw(self.rng))}
        for own, other in (self.players, self.players[::-1]):
            values = own.terminal_values(other)
            diagnostics[f"{own.name}_loss"] = own.fit_regrets(values, self.iteration, self.rng)
            own.update_signals(values, self.iteration)
        # A plan covers the whole tree. Taken this seldom, it costs what the visits between do.
        if self._reports and (self.iteration - 1) % round(1 / self.chance.share) == 0:
            self.visit(self.chance.whole)
            for player in self.players:
                player.add_to_average(self.iteration)
        return diagnostics

    def strategy(self) -> Strategy:
        team, adversary = (player.average.mixture() for player in self.players)
        return team, adversary


class _Player(Player):
    """One side's regret networks, its regrets for its signals, and its average strategy."""

    def __init__(
        self, side: Side, other: Side, config: SignalDeepCfrConfig, context: Context
    ) -> None:
        super().__init__(side, other, config, context)
        self._config, signals = config, config.signals_of(side)
        self._members = {
            m: MemberNetwork(side, m, "regret", config, context) for m in self.choosers
        }
        self._normalisers = {
            m: AdvantageNormaliser(own.network, signals) for m, own in self._members.items()
        }
        self._play, self._trembling = Play.blank(side, signals), Play.blank(side, signals)
        self._regrets = np.zeros_like(self._play.plans)  # as the networks predict them
        self._signals = _SignalRegrets(signals)
        self.average = WindowAverage(side, signals, config.average_capacity)
        seats = {
            f"seat_{side.members[m]}": Parts(regrets=own.optimiser, sizes=self._normalisers[m])
            for m, own in self._members.items()
        }
        self.parts = Parts(**seats, signals=self._signals, average=self.average)

    def play(self) -> None:
        for member, own in self._members.items():
            self.follow(member, own, self._regrets, MATCH, self._play)

    def realization(self) -> Array:
        return self.traversal.realization(self._play.reaches, self._signals.probs())

    def fit_regrets(
        self, terminal_values: Array, iteration: int, rng: np.random.Generator
    ) -> float:
        """Fit each member's network to regrets that take in new advantages. Return the loss."""
        config, traversal, losses = self._config, self.traversal, []
        rate = config.learning_rate * config.decay(iteration)
        discount = regret_discount(iteration - 1, config.discount_power)
        tremble = config.exploration * config.decay(iteration)

        def learn(member: int, rng: np.random.Generator) -> float:
            own, mates = self._members[member], self._trembling.reaches
            table = traversal.advantages(member, self._play.plans, mates, terminal_values)
            rows = own.rows(traversal.visit)
            advantages = self._normalisers[member].normalise(rows, own.outputs(table, rows))
            # As in discounted CFR+, with the network's own output for the regrets so far.
            kept = discount * own.outputs(self._regrets, rows).clip(min=0)
            loss = own.fit(_loss, rows, _range(kept + advantages), config.fit_steps, rate, rng)
            self.follow(member, own, self._regrets, MATCH, self._play)
            return loss

        for turn in self.turns():
            # Teammates tremble, so that a member learns what to do where they do not yet go.
            for mate in (mate for mate in self._members if turn != [mate]):
                traversal.follow(mate, self._regrets, MATCH, self._trembling, tremble)
            losses += self.together(turn, learn, rng)
        return sum(losses) / max(len(losses), 1)

    def update_signals(self, terminal_values: Array, iteration: int) -> None:
        """Shift the probability towards the signals that earn the most."""
        values = self.signal_values(self._play.reaches, terminal_values)
        self._signals.add(values, regret_discount(iteration - 1, self._config.discount_power))

    def add_to_average(self, iteration: int) -> None:
        """Add the joint plan of each signal."""
        weight = float(iteration) ** self._config.average_power
        self.average.add(weight * self._signals.probs(), self._play.reaches)


class _SignalRegrets(Stateful):
    """Discounted regret matching on the choice of a signal."""

    def __init__(self, signals: int) -> None:
        self._regrets = np.zeros(signals)

    def probs(self) -> Array:
        return match_weights(self._regrets[None], np.ones((1, len(self._regrets)), np.bool_))[0]

    def add(self, values: Array, discount: float) -> None:
        self._regrets = np.maximum(discount * self._regrets + values - values @ self.probs(), 0)

    def fields(self) -> Fields:
        return {"regrets": Field("_regrets")}


def _range(targets: Array) -> tuple[Array, Array]:
    """Return the least and the most that meet each target, as in `deep_cfr.regret_loss`.

    With these a step makes half as many calls, and threads queue for Python's lock at each call.
    """
    return targets - (targets < 0) * np.float32(1e30), np.maximum(targets, targets / 2)


def _loss(regrets: Tensor, least: Tensor, most: Tensor, weights: Tensor) -> Tensor:
    errors = mse_loss(regrets, regrets.detach().clamp(least, most), reduction="none")
    return (errors * (weights / 2)).sum(dim=(1, 2, 3))
