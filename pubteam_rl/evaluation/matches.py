"""One strategy against another: exact where the game is listed, and otherwise by playing hands."""

import random
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyspiel

from pubteam_rl.beliefs.payoff_scale import payoff_scale
from pubteam_rl.beliefs.payoffs import evaluate_terminals
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import UserError, require
from pubteam_rl.core.schema import convert, plain
from pubteam_rl.envs.rollout_workers import RolloutWorkers
from pubteam_rl.evaluation.estimates import (
    Estimate,
    deal_seed,
    deals_in,
    estimate_with_seats,
    named,
    plays_deals_twice,
)
from pubteam_rl.evaluation.opponents.catalog import REFERENCES
from pubteam_rl.games import ADVERSARY, TEAM
from pubteam_rl.games.game import describe
from pubteam_rl.policies.bots import Team
from pubteam_rl.policies.listed_team import ListedTeam
from pubteam_rl.policies.mixtures import Mixture, Scripted
from pubteam_rl.policies.simulated_team import SimulatedTeam
from pubteam_rl.simulators import payoff_limits

Bots = Mapping[int, pyspiel.Bot]
_HANDS = 10_000


@dataclass(frozen=True)
class Match:
    """The outcome of a match.

    Attributes:
        team_value: the mean of the sum of the team's returns.
        team_value_error: half the width of its 95% interval, or 0 if it is exact.
        hands: how many were played, or None if it is exact.
        seat_values: each seat's own mean return, where the match has them.
        win_rate, adp: against a reference opponent in Dou Dizhu, by DouZero's method.
        illegal_moves, opponent_moves: RLCard's that had to be replaced, and all that it chose.
    """

    team_value: float
    team_value_error: float = 0.0
    hands: int | None = None
    seat_values: tuple[float, ...] | None = None
    win_rate: float | None = None
    win_rate_error: float | None = None
    adp: float | None = None
    adp_error: float | None = None
    illegal_moves: int | None = None
    opponent_moves: int | None = None


def match(
    team: Team, against: Team | str | pyspiel.Bot | Bots, hands: int | None = None, seed: int = 0
) -> Match:
    """Play one side, from `load_team`, against the other.

    Args:
        against: the other side from `load_team`, "uniform", a reference opponent's name, a bot
            for a lone opponent, or a dictionary with a bot for each opposing seat.
        hands: for a match that cannot be exact: 10,000, or fewer against a slow opponent.
        seed: the deals depend on it and `hands` alone.
    """
    require(isinstance(team, Team), f"team must come from load_team, not be {team!r:.80}")
    reference = REFERENCES.get(against) if isinstance(against, str) else None
    if hands is None:
        hands = reference.affordable(_HANDS) if reference else _HANDS
    hands, seed = convert(int, plain(hands), "hands"), convert(int, plain(seed), "seed")
    require(hands >= 2, f"a match needs at least 2 hands to state its error, not {hands}")
    require(seed >= 0, f"seed must be at least 0, not {seed}")
    if reference:
        return _reference_match(team, str(against), hands, seed)
    other = _opponent(team, against)
    for side in (team, other):
        if isinstance(side, SimulatedTeam):
            side.require_rules(side.game)
    if isinstance(other, Team) and (exact := team.exact_value(other)) is not None:
        return Match(exact)
    if isinstance(team, ListedTeam) and isinstance(other, ListedTeam):
        centre = payoff_scale(team.source).centre  # a large offset would round the rest away
        gains = evaluate_terminals(team.view, other.view, other.realization, centre)
        return Match(centre + team.view.sign * float(team.realization @ gains))
    if isinstance(team, SimulatedTeam) and isinstance(other, SimulatedTeam):
        first, second = (team, other) if team.index == TEAM else (other, team)
        sides = first.strategy[TEAM], second.strategy[ADVERSARY]
        workers = RolloutWorkers(team.source)
        value, seats = estimate_with_seats(workers, sides, hands, deal_seed(seed))
        played = 2 * deals_in(hands) if plays_deals_twice(team.source) else hands
        return Match(*value, played, _as_tuple(seats))
    payoffs, returns = np.empty(hands), np.empty((hands, team.source.players))
    for hand in range(hands):
        key = hand_seed(seed, hand)
        theirs, own = other.bots(key) if isinstance(other, Team) else other, team.bots(key)
        shared = {s: _SharedSeat(team, s, own[s], theirs[s]) for s in own.keys() & theirs.keys()}
        end = play_hand(team.new_hand(key), {**theirs, **own, **shared}, key)
        returns[hand] = team.returns_at(end)
        payoffs[hand] = returns[hand, team.sides_at(end)[TEAM]].sum()
    require(np.isfinite(payoffs).all(), "the game pays what is not a number")
    value = Estimate.of(payoffs, payoff_limits(team.source))
    return Match(*value, hands, _as_tuple(returns.mean(axis=0)))


def _reference_match(team: Team, name: str, hands: int, seed: int) -> Match:
    require(
        REFERENCES[name].plays(team.source),
        f"the opponent {name} plays {', '.join(REFERENCES[name].games)} with the usual sides, "
        f"and not {describe(team.source.settings)}",
    )
    # These build the card games' tables, which no other match needs.
    from pubteam_rl.evaluation.opponents.reference import RULES, against_ismcts, against_scripted
    from pubteam_rl.evaluation.opponents.rlcard_agent import RlcardPlayer

    assert isinstance(team, SimulatedTeam)
    team.require_rules(team.game)
    agent = RlcardPlayer(seed) if name == "rlcard" else None
    if name.startswith("ismcts"):
        found, seats = against_ismcts(team, hands, seed, peeks=name == "ismcts")
    else:
        opponent = RULES if agent is None else Mixture.of(Scripted(lambda *_: agent))
        workers = RolloutWorkers(team.source)  # one, so that the agent's counts are whole
        found, seats = against_scripted(workers, team.strategy, opponent, hands, seed, team.index)
    more: dict[str, Any] = named("win_rate", found.get("win_rate")) | named("adp", found.get("adp"))
    if agent:
        more |= {"illegal_moves": agent.illegal_moves, "opponent_moves": agent.decisions}
    return Match(*found["value"], 2 * deals_in(hands), _as_tuple(seats), **more)


def _as_tuple(seats: Array | None) -> tuple[float, ...] | None:
    return None if seats is None else tuple(seats.tolist())


class _SharedSeat(pyspiel.Bot):  # type: ignore[misc]
    """A seat whose side is settled by play. Until then, the trained strategy's bot moves."""

    def __init__(self, team: Team, seat: int, own: pyspiel.Bot, theirs: pyspiel.Bot) -> None:
        pyspiel.Bot.__init__(self)
        self._team, self._seat, self._own, self._theirs = team, seat, own, theirs

    def restart_at(self, state: pyspiel.State) -> None:
        _restart(self._theirs, state)

    def inform_action(self, state: pyspiel.State, seat: int, action: int) -> None:
        self._theirs.inform_action(state, seat, action)

    def step(self, state: pyspiel.State) -> int:
        team, settled = self._team, self._team.adversary_at(state) is not None
        if settled and self._seat not in team.sides_at(state)[team.index]:
            return self._theirs.step(state)
        action = self._own.step(state)
        self.inform_action(state, self._seat, action)
        return action


def _opponent(team: Team, against: object) -> Team | Bots:
    seats = list(team.opposing_seats)
    require(seats, f"{describe(team.source.settings)} has no adversary, so there is no match")
    if isinstance(against, str) and against == "uniform":
        return team.uniform_opponent()
    if isinstance(against, Team):
        _require_opponents(team, against)
        return against
    bots = against if isinstance(against, Mapping) else {seats[0]: against}
    require(
        all(isinstance(bots.get(seat), pyspiel.Bot) for seat in seats),
        f'against must come from load_team, be "uniform" or a card game\'s reference opponent, '
        f"or give a pyspiel.Bot for each of the seats {seats}, not {against!r:.80}",
    )
    return {seat: bots[seat] for seat in seats}


def _require_opponents(own: Team, other: Team) -> None:
    if own.source.fingerprint != other.source.fingerprint:
        first, second = (describe(team.source.settings) for team in (own, other))
        raise UserError(
            f"the {own.side} was trained on {first}, and cannot play the {other.side} of "
            f"another game: {second}" + ", whose rules differ" * (first == second)
        )
    require(own.side != other.side, f"both strategies play the {own.side}: load one's other side")


def hand_seed(seed: int, hand: int) -> int:
    """Return the seed of one hand in a series."""
    return seed << 64 | hand


def play_hand(state: pyspiel.State, bots: Bots, seed: int) -> pyspiel.State:
    """Play a state to its end. Chance has its own stream, which no bot can disturb."""
    for bot in bots.values():
        _restart(bot, state)
    try:
        _play_out(state, bots, random.Random(f"deal {seed}"))
    except pyspiel.SpielError as error:
        cause = " ".join(str(error).split())
        raise UserError(f"OpenSpiel fails after the moves {state.history()}: {cause}") from None
    return state


def _play_out(state: pyspiel.State, bots: Bots, deck: random.Random) -> None:
    while not state.is_terminal():
        if state.is_simultaneous_node():
            seats = range(state.num_players())
            actions = [
                _ask(bots[seat], state, seat)
                if state.legal_actions(seat)
                else pyspiel.INVALID_ACTION
                for seat in seats
            ]
            for bot in bots.values():
                bot.inform_actions(state, actions)
            state.apply_actions(actions)
            continue
        actor = state.current_player()
        if state.is_chance_node():
            action = deck.choices(*zip(*state.chance_outcomes(), strict=True))[0]
        else:
            action = _ask(bots[actor], state, actor)
        for seat, bot in bots.items():
            if seat != actor:
                bot.inform_action(state, actor, action)
        state.apply_action(action)


def _restart(bot: pyspiel.Bot, state: pyspiel.State) -> None:
    """OpenSpiel's two match runners call different methods, and a bot may have only one."""
    if type(bot).restart_at is pyspiel.Bot.restart_at:
        bot.restart()
    else:
        bot.restart_at(state)


def _ask(bot: pyspiel.Bot, state: pyspiel.State, seat: int) -> int:
    action = bot.step(state)
    if action not in state.legal_actions(seat):
        raise UserError(
            f"seat {seat}'s bot played {action!r}, not one of {state.legal_actions(seat)}"
        )
    return int(action)
