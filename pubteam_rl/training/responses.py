"""Learn a response to a frozen side by PPO. What it earns is an estimate of the best response's."""

import time

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.sampled.base import Workshop
from pubteam_rl.algorithms.sampled.ppo import PpoConfig, PpoPlayer
from pubteam_rl.core import deadline
from pubteam_rl.core.console import Heartbeat
from pubteam_rl.core.schema import CONF, parse, read_yaml
from pubteam_rl.envs.rollout_workers import Actors
from pubteam_rl.evaluation.estimates import estimate
from pubteam_rl.games import TEAM
from pubteam_rl.models.seat_policy import NetworkPolicy, greedy
from pubteam_rl.policies.mixtures import Mixture, Mixtures

_TRIAL_SHARE = 0.15  # of the time, for each start
_TRIAL_CHOICES = 100_000  # in the hands that decide between the starts


def against(sides: Mixtures, side: int, response: Mixture) -> Mixtures:
    """Return the sides with one of them replaced."""
    return (response, sides[1]) if side == TEAM else (sides[0], response)


class Responder:
    """Learns to play one side against the other, from nothing or from a policy's weights."""

    def __init__(
        self,
        actors: Actors,
        sides: Mixtures,
        side: int,
        context: Context,
        start: NetworkPolicy | None = None,
    ) -> None:
        changes = read_yaml(CONF / "forms" / "response_simulated.yaml")
        settings = read_yaml(CONF / "algo" / "ppo.yaml")["algo"]
        config = parse(PpoConfig, settings | changes["from_own_strategy" if start else "afresh"])
        shop = Workshop(actors, config, context)
        # A best response needs no signal, but a policy that has some may as well pick among them.
        shape, signals = (start.network.shape, start.signals) if start else (shop.shape(1), (1, 1))
        self._player, self._iteration = PpoPlayer(shop, config, shape, signals), 0
        self._side, self._opponent = side, sides[1 - side]
        if start:
            self._player.start_from(start)

    def improve(self) -> None:
        """Do one PPO update."""
        self._iteration += 1
        self._player.improve(self._iteration, [self._side], self._opponent)

    def improve_for(self, seconds: float) -> float:
        """Go on until this time, or that of an outer deadline, is over. Return the time taken."""
        began, heartbeat = time.monotonic(), Heartbeat()
        with deadline.limited(seconds):
            while left := deadline.seconds_left():
                heartbeat(f"Learning a response: {self._iteration:,} updates, {left:.0f} s left")
                self.improve()
        return time.monotonic() - began

    def response(self) -> Mixture:
        """Return the policy so far. Nothing responds to it, so it plays its best actions."""
        return Mixture.of(self._player.settled(greedy))


def learn_response(
    actors: Actors, sides: Mixtures, side: int, seconds: float, context: Context
) -> Mixture:
    """Try a start from nothing and one from the side's own strategy, and go on with the better.

    `seconds` is time for learning. The matches that compare the starts come on top of it.
    """
    own = sides[side].policies[int(sides[side].weights.argmax())]
    starts = [None, own] if isinstance(own, NetworkPolicy) else [None]
    responders = [Responder(actors, sides, side, context, start) for start in starts]

    def worth(responder: Responder) -> float:
        match, hands = against(sides, side, responder.response()), actors.hands_for(_TRIAL_CHOICES)
        value = estimate(actors, match, max(hands, 2), context.seed, purpose=1).value
        return value if side == TEAM else -value

    best, spent = responders[0], 0.0
    if len(responders) > 1:
        spent = sum(responder.improve_for(_TRIAL_SHARE * seconds) for responder in responders)
        best = max(responders, key=worth) if deadline.seconds_left() else best
    best.improve_for(seconds - spent)
    return best.response()
