"""Deep CFR with the signal head.

Before the deal, a team draws one of K signals. Each member has a network that predicts the regrets
of its actions under every signal, and plays in proportion to the positive ones. The signals' own
probabilities come from regret matching too. The result is the average of the joint plans.
"""

from dataclasses import dataclass

import numpy as np
from torch import Tensor

from pubteam_rl.algorithm import State
from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.side import Side, both_sides
from pubteam_rl.games import Game
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.learners.checkpointed import Checkpointed, Parts, stored_array
from pubteam_rl.learners.deep_cfr import regret_loss
from pubteam_rl.learners.ranks.cluster import Context
from pubteam_rl.learners.signal.average import WindowAverage
from pubteam_rl.learners.signal.chance import ChanceSampler, Visit
from pubteam_rl.learners.signal.config import SignalConfig
from pubteam_rl.learners.signal.members import Leveller, MemberNetwork, choosers, mean_over_ranks
from pubteam_rl.learners.signal.payoffs import Payoffs
from pubteam_rl.learners.signal.traversal import MATCH, Play, Traversal
from pubteam_rl.policies.policy import Strategy, match_weights
from pubteam_rl.schema import between


@dataclass(frozen=True, kw_only=True)
class SignalDeepCfrConfig(SignalConfig):
    """The settings of `conf/forms/deep_cfr_signal.yaml`."""

    exploration: float = between(0, 1)
    fit_steps: int = between(1, 100_000)
    discount_power: float = between(0, 10)
    average_capacity: int = between(100, 500_000_000)

    def discount(self, iteration: int) -> float:
        """Return the share of the regrets so far that an iteration keeps."""
        age = (iteration - 1) ** self.discount_power
        return float(age / (age + 1.5))


class SignalDeepCfr(Checkpointed):
    """An iteration samples public chance, lets each member in turn fit its regrets, and averages."""

    def __init__(self, game: Game, config: SignalDeepCfrConfig, context: Context) -> None:
        self.iteration, self.rng, self._reports = 0, context.generator(), context.cluster.rank == 0
        self._chance, sides = ChanceSampler(game.tree, config.budget), both_sides(game)
        self._players = [
            _Player(side, other, self._chance.whole, config, context)
            for side, other in (sides, sides[::-1])
        ]
        self.parts = Parts(**{player.name: player.parts for player in self._players})
        self._played: Visit | None = None

    def advance(self) -> dict[str, float]:
        self.iteration += 1
        visit = self._chance.draw(self.rng)
        self._play(visit)
        diagnostics = {"visited_nodes": float(np.count_nonzero(visit.weights))}
        for own, other in (self._players, self._players[::-1]):
            values = own.payoffs.sink_values(visit, other.realization())
            diagnostics[f"{own.name}_loss"] = own.fit_regrets(values, self.iteration, self.rng)
            own.update_signals(values, self.iteration)
        # A plan covers the whole tree. Taken this seldom, it costs what the visits between do.
        if self._reports and (self.iteration - 1) % round(1 / self._chance.share) == 0:
            self._play(self._chance.whole)
            for player in self._players:
                player.add_to_average(self.iteration)
        return diagnostics

    def strategy(self) -> Strategy:
        team, adversary = (player.average.mixture() for player in self._players)
        return team, adversary

    def load_state_dict(self, state: State) -> None:
        super().load_state_dict(state)
        self._played = None

    def _play(self, visit: Visit) -> None:
        if visit is not self._played:
            self._played = visit
            for player in self._players:
                player.play(visit)


class _Player:
    """One side's regret networks, its regrets for its signals, and its average strategy."""

    def __init__(
        self, side: Side, other: Side, whole: Visit, config: SignalDeepCfrConfig, context: Context
    ) -> None:
        self.name, self.payoffs = SIDE_NAMES[side.index], Payoffs(side, other)
        self._config, self._context, signals = config, context, config.signals_of(side)
        self._traversal = Traversal(side, whole)
        self._members = {
            m: MemberNetwork(side, m, "regret", config, context) for m in choosers(side)
        }
        self._levellers = {m: Leveller(own.network, signals) for m, own in self._members.items()}
        self._play, self._trembling = Play.blank(side, signals), Play.blank(side, signals)
        self._regrets = np.zeros_like(self._play.plans)  # as the networks predict them
        self._signals = _SignalRegrets(signals)
        self.average = WindowAverage(side, signals, config.average_capacity)
        seats = {
            f"seat_{side.members[m]}": Parts(regrets=own.trainer, sizes=self._levellers[m])
            for m, own in self._members.items()
        }
        self.parts = Parts(**seats, signals=self._signals, average=self.average)

    def play(self, visit: Visit) -> None:
        """Work out every member's policy at the visited nodes."""
        self._traversal.move_to(visit)
        for member in self._members:
            self._match_regrets(member)

    def realization(self) -> Array:
        """Return the reach of each visited sink."""
        return self._traversal.realization(self._play.reaches, self._signals.chances())

    def fit_regrets(self, sink_values: Array, iteration: int, rng: np.random.Generator) -> float:
        """Fit each member's network to regrets that take in new advantages. Return the loss."""
        config, traversal, losses = self._config, self._traversal, []
        rate, tremble = (
            r * config.decay(iteration) for r in (config.learning_rate, config.exploration)
        )
        for member, own in self._members.items():
            # Teammates tremble, so that a member learns what to do where they do not yet go.
            for mate in self._members.keys() - {member}:
                traversal.follow(mate, self._regrets, MATCH, self._trembling, tremble)
            table = traversal.advantages(
                member, self._play.plans, self._trembling.reaches, sink_values
            )
            rows = own.rows(traversal.visit)
            advantages = self._levellers[member].level(rows, own.outputs(table, rows))
            # As in discounted CFR+, with the network's own output for the regrets so far.
            kept = config.discount(iteration) * own.outputs(self._regrets, rows).clip(min=0)
            losses.append(own.fit(_loss, rows, kept + advantages, config.fit_steps, rate, rng))
            self._match_regrets(member)
        return sum(losses) / max(len(losses), 1)

    def update_signals(self, sink_values: Array, iteration: int) -> None:
        """Shift the probability towards the signals that earn the most."""
        values = self._traversal.signal_values(self._play.reaches, sink_values)
        self._signals.add(mean_over_ranks(values, self._context), self._config.discount(iteration))

    def add_to_average(self, iteration: int) -> None:
        """Add the joint plan of each signal."""
        weight = float(iteration) ** self._config.average_power
        self.average.add(weight * self._signals.chances(), self._play.reaches)

    def _match_regrets(self, member: int) -> None:
        own = self._members[member]
        own.network.write_scores(own.rows(self._traversal.visit), self._regrets)
        self._traversal.follow(member, self._regrets, MATCH, self._play)


class _SignalRegrets:
    """Discounted regret matching on the choice of a signal."""

    def __init__(self, signals: int) -> None:
        self._regrets = np.zeros(signals)

    def chances(self) -> Array:
        return match_weights(self._regrets[None], np.ones((1, len(self._regrets)), np.bool_))[0]

    def add(self, values: Array, discount: float) -> None:
        self._regrets = np.maximum(discount * self._regrets + values - values @ self.chances(), 0)

    def state_dict(self) -> State:
        return {"regrets": self._regrets}

    def load_state_dict(self, state: State) -> None:
        self._regrets = stored_array(state, "regrets", np.float64, self._regrets.shape, least=0)


def _loss(regrets: Tensor, targets: Tensor, weights: Tensor) -> Tensor:
    return regret_loss(regrets, targets, weights).sum(dim=(1, 2))
