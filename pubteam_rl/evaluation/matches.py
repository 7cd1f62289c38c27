"""One strategy against another: exact where the game is listed, and otherwise by playing hands."""

import math
import random
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyspiel

from pubteam_rl.beliefs.payoffs import sink_values
from pubteam_rl.beliefs.stakes import stakes
from pubteam_rl.errors import UserError, require
from pubteam_rl.games import TEAM
from pubteam_rl.games.game import describe
from pubteam_rl.policies.bots import Team
from pubteam_rl.policies.listed_team import ListedTeam
from pubteam_rl.schema import convert, plain

Bots = Mapping[int, pyspiel.Bot]


@dataclass(frozen=True)
class Match:
    """The outcome of a match.

    Attributes:
        team_value: the mean of the sum of the team's returns.
        team_value_error: half the width of its 95% interval, or 0 if it is exact.
        hands: how many were played, or None if it is exact.
    """

    team_value: float
    team_value_error: float = 0.0
    hands: int | None = None


def match(
    team: Team, against: Team | str | pyspiel.Bot | Bots, hands: int = 10_000, seed: int = 0
) -> Match:
    """Play one side, from `load_team`, against the other.

    Args:
        against: the other side from `load_team`, "uniform", a bot for a lone opponent, or
            a dictionary with a bot for each opposing seat.
        hands, seed: for a match that cannot be exact. The deals depend on the seed alone.
    """
    require(isinstance(team, Team), f"team must come from load_team, not be {team!r:.80}")
    hands, seed = convert(int, plain(hands), "hands"), convert(int, plain(seed), "seed")
    require(hands >= 2, f"a match needs at least 2 hands to state its error, not {hands}")
    other = _opponent(team, against)
    if isinstance(team, ListedTeam) and isinstance(other, ListedTeam):
        centre = stakes(team.source).centre  # a large offset would round the rest away
        gains = sink_values(team.view, other.view, other.realization, centre)
        return Match(centre + team.view.sign * float(team.realization @ gains))
    payoffs = np.empty(hands)
    for hand in range(hands):
        key = hand_seed(seed, hand)
        bots = {**(other.bots(key) if isinstance(other, Team) else other), **team.bots(key)}
        returns = play_hand(team.game, bots, key).returns()
        payoffs[hand] = sum(returns[seat] for seat in team.source.sides[TEAM])
    return Match(float(payoffs.mean()), 1.96 * float(payoffs.std(ddof=1)) / math.sqrt(hands), hands)


def _opponent(team: Team, against: object) -> Team | Bots:
    seats = sorted(set(range(team.source.players)) - set(team.seats))
    require(seats, f"{describe(team.source.settings)} has no adversary, so there is no match")
    if isinstance(against, str) and against == "uniform":
        return team.uniform_opponent()
    if isinstance(against, Team):
        _require_opponents(team, against)
        return against
    bots = against if isinstance(against, Mapping) else {seats[0]: against}
    require(
        all(isinstance(bots.get(seat), pyspiel.Bot) for seat in seats),
        f'against must come from load_team, be "uniform", or give a pyspiel.Bot for each of the '
        f"seats {seats}, not {against!r:.80}",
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


def play_hand(game: pyspiel.Game, bots: Bots, seed: int) -> pyspiel.State:
    """Return the end of one hand. Chance has its own stream, which no bot can disturb."""
    state, deck = game.new_initial_state(), random.Random(f"deal {seed}")
    for bot in bots.values():
        _restart(bot, state)
    while not state.is_terminal():
        if state.is_simultaneous_node():
            seats = range(game.num_players())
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
    return state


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
