"""Learn a response to a frozen side by PPO. What it earns is an estimate of the best response's."""

import time
from dataclasses import replace
from typing import Any

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.common.sampled_learner import SampledLearner
from pubteam_rl.algorithms.sampled.ppo import PpoConfig, PpoPlayer
from pubteam_rl.core import deadline
from pubteam_rl.core.console import Heartbeat
from pubteam_rl.core.schema import CONF, parse, read_yaml
from pubteam_rl.evaluation.estimates import estimate
from pubteam_rl.games import TEAM, Game
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.models.seat_network import SeatNetwork
from pubteam_rl.models.seat_policy import greedy
from pubteam_rl.policies.mixtures import Mixture, Mixtures, bidder_of

_CHANGES = CONF / "response.yaml"
_TRIAL_SHARE = 0.15  # of the time, for each start
_TRIAL_DECISIONS = 100_000  # in the episodes that decide between the starts


class Responder(SampledLearner):
    """Learns to play one side against the other, from nothing or from a network's weights."""

    def __init__(
        self,
        game: Game,
        sides: Mixtures,
        side: int,
        context: Context,
        start: SeatNetwork | None = None,
    ) -> None:
        changes = read_yaml(_CHANGES)["afresh" if start is None else "from_own_strategy"]
        file = CONF / "algo" / "ppo.yaml"
        if getattr(game, "compiles", False):
            file, changes = CONF / "algo" / "cards" / "ppo.yaml", read_yaml(_CHANGES)["cards"]
        config = parse(PpoConfig, read_yaml(file)["algo"] | changes)
        # A best response needs no signal, but a policy that has some may as well pick among them.
        actions = context.workers(game).simulator.actions
        signals = 1 if start is None else start.shape.actions - actions
        super().__init__(game, config, replace(context, rehearses=False), signals)
        self._player, self._side = PpoPlayer(self, config, start), side
        # The auction stays the strategy's own: a response that bid for all seats could rig it.
        self._opponent = sides[1 - side]._replace(bidder=bidder_of(sides))

    def learn(self) -> dict[str, float]:
        return self._player.improve(self.iteration, self._opponent, self._side)

    def strategy(self) -> Mixtures:
        """Return the sides with the response in its place. It plays only its best actions."""
        response = Mixture.of(self._player.magnet.frozen(greedy))
        return (response, self._opponent) if self._side == TEAM else (self._opponent, response)

    def improve_for(self, seconds: float) -> float:
        """Go on until this time, or that of an outer deadline, is over. Return the time taken."""
        began, heartbeat = time.monotonic(), Heartbeat()
        with deadline.limited(seconds):
            while left := deadline.seconds_left():
                heartbeat(f"Learning a response: {self.iteration:,} updates, {left:.0f} s left")
                self.advance()
        return time.monotonic() - began


def learn_response(
    game: Game, sides: Mixtures, side: int, seconds: float, context: Context
) -> Mixtures:
    """Return the sides with a learned response in the place of one.

    It starts from nothing and from the side's own built-in network, and goes on with the better.
    `seconds` is time for learning. The matches that compare the starts come on top of it.
    It learns on the compiled engine where there is one, whatever the strategy was trained on.
    """
    if isinstance(game, SimulatedGame):
        game = game.on_engine("compiled")
    policy: Any = sides[side].policies[int(sides[side].weights.argmax())]
    own = getattr(policy, "network", None)
    fits = isinstance(own, SeatNetwork) and policy.engine == context.workers(game).simulator.engine
    starts = [None, own] if fits else [None]
    responders = [Responder(game, sides, side, context, start) for start in starts]
    workers = context.workers(game)

    def worth(responder: Responder) -> float:
        episodes = max(workers.episodes_for(_TRIAL_DECISIONS), 2)
        value = estimate(workers, responder.strategy(), episodes, context.seed, purpose=1).value
        return value if side == TEAM else -value

    best, spent = responders[0], 0.0
    if len(responders) > 1:
        spent = sum(responder.improve_for(_TRIAL_SHARE * seconds) for responder in responders)
        best = max(responders, key=worth) if deadline.seconds_left() else best
    best.improve_for(seconds - spent)
    return best.strategy()
