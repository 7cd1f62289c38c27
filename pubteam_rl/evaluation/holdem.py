"""Exact values in hold'em with a real deck. A policy is read a board at a time, and only once."""

from collections.abc import Sequence
from dataclasses import dataclass

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.games.game import ADVERSARY, SIDE_NAMES, TEAM
from pubteam_rl.policies.holdem import HoldemPolicy, HoldemStrategy, UniformPolicy, expected_values
from pubteam_rl.ranges.records import RESPOND, Request


@dataclass(frozen=True)
class HoldemEvaluation:
    """How good a pair of policies is, in chips a hand.

    Attributes:
        team_value: the team's expected payoff when both sides play their policies.
        lower_bound: what the team's policy guarantees against a best response.
        upper_bound: what a best response earns against the adversary's policy. With three
            players, none is proven.
        seat_values: each seat's own expected return.
    """

    team_value: float
    lower_bound: float
    upper_bound: float | None
    seat_values: tuple[float, ...]

    @property
    def exploitability(self) -> float | None:
        """Half the gap between the bounds."""
        if self.upper_bound is None:
            return None
        return max(self.upper_bound - self.lower_bound, 0.0) / 2


def guarantee(team: HoldemPolicy, threads: int = 1) -> float:
    """Return what a team's policy earns against an adversary that knows it, but not the signal."""
    seat, strategy = team.game.adversary, (team, UniformPolicy(team.game, ADVERSARY))
    return -float(_values(strategy, [Request(seat, seat, RESPOND)], threads)[0])


def evaluate_holdem(strategy: HoldemStrategy, threads: int = 1) -> HoldemEvaluation:
    """Return all the exact figures. With three players, it costs three times a `guarantee`."""
    game = strategy[0].game
    adversary, members = game.adversary, game.sides[TEAM]
    # A lone member responds. Of two, the first one's return tells the other's.
    member = (
        Request(members[0], adversary, RESPOND) if len(members) == 1 else Request(*members[:1] * 2)
    )
    requests = Request(adversary, adversary, RESPOND), Request(adversary, adversary), member
    response, played, last = _values(strategy, requests, threads).tolist()
    returns = (
        {members[0]: -played}
        if len(members) == 1
        else {members[0]: last, members[1]: -played - last}
    )
    returns[adversary] = played
    return HoldemEvaluation(
        team_value=-played,
        lower_bound=-response,
        upper_bound=last if len(members) == 1 else None,
        seat_values=tuple(returns[seat] for seat in range(game.players)),
    )


def check_strategy(strategy: HoldemStrategy) -> None:
    """Refuse policies that are for the wrong sides, or for different games."""
    require(
        isinstance(strategy, tuple | list) and len(strategy) == 2,
        "a strategy is a pair of policies, the team's and the adversary's, such as run.strategy",
    )
    for side, policy in enumerate(strategy):
        require(
            isinstance(policy, HoldemPolicy) and policy.side == side,
            f"the {SIDE_NAMES[side]} needs a HoldemPolicy for its own side",
        )
    team, adversary = strategy
    require(
        team.game.answers_to(adversary.game.fingerprint), "the policies are for different games"
    )


def _values(strategy: HoldemStrategy, requests: Sequence[Request], threads: int) -> Array:
    check_strategy(strategy)
    return expected_values(strategy, requests, threads)
