"""A trained strategy against a reference opponent. Each deal is played from both sides."""

from typing import Any

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.console import Heartbeat
from pubteam_rl.envs.rollout_workers import RolloutWorkers
from pubteam_rl.evaluation.estimates import Estimate, deal_seed, deals_in, exchanged_returns
from pubteam_rl.evaluation.opponents.ismcts import IsmctsBot
from pubteam_rl.evaluation.opponents.players import Player, rules_player
from pubteam_rl.games import ADVERSARY, TEAM
from pubteam_rl.policies.bots import Team
from pubteam_rl.policies.mixtures import Mixture, Mixtures, Scripted
from pubteam_rl.simulators import payoff_limits
from pubteam_rl.simulators.compiled.dou_dizhu.game import DouDizhu
from pubteam_rl.simulators.compiled.euchre.game import Euchre

# `value`, and in Dou Dizhu `win_rate` and `adp`. Where sides are fixed, also each seat's return.
Outcome = tuple[dict[str, Estimate], Array | None]


def _rules(game: Any, seed: int) -> Player:
    return rules_player(game)


RULES = Mixture.of(Scripted(_rules))


def against_scripted(
    workers: RolloutWorkers,
    strategy: Mixtures,
    opponent: Mixture,
    hands: int,
    seed: int,
    side: int = TEAM,
) -> Outcome:
    """Play one side of a strategy, or in Dou Dizhu both in turn, by DouZero's method."""
    game, deals, stream = workers.game, deals_in(hands), deal_seed(seed)
    tables = (strategy[TEAM], opponent), (opponent, strategy[ADVERSARY])
    if game.settings["adversary"] != "landlord":
        return _outcome(game, exchanged_returns(workers, tables[side], deals, stream))
    peasants, landlord = (workers.outcomes(table, deals, stream, imposed=1.0) for table in tables)
    assert peasants.final is not None
    assert landlord.final is not None
    rules, limits = DouDizhu(), payoff_limits(game)
    wins = np.mean([rules.wins(peasants.final), ~rules.wins(landlord.final)], axis=0)
    return {
        "value": Estimate.of((peasants.payoffs - landlord.payoffs) / 2, limits),
        "win_rate": Estimate.of(wins, (0, 1)),
        "adp": Estimate.of((rules.adp(peasants.final) - rules.adp(landlord.final)) / 2, limits),
    }, None


def against_ismcts(team: Team, hands: int, seed: int, peeks: bool) -> Outcome:
    """Play Euchre in OpenSpiel's own game, as the search needs that."""
    euchre, search, heartbeat = Euchre(), IsmctsBot(seed, peeks=peeks), Heartbeat()
    dealt = euchre.shuffle(deals_in(hands), np.random.default_rng(deal_seed(seed)))
    both = np.concatenate([dealt, euchre.passed_on(dealt)])
    returns = np.zeros((len(both), 4))
    for hand, outcomes in enumerate(both.tolist()):
        heartbeat(f"Playing hands: {hand:,} of {len(both):,}")
        state, bots = team.game.new_initial_state(), team.bots(seed << 64 | hand)
        for outcome in outcomes:
            state.apply_action(outcome)
        while not state.is_terminal():
            state.apply_action(bots.get(state.current_player(), search).step(state))
        returns[hand] = state.returns()
    return _outcome(team.source, returns.reshape(2, -1, 4).mean(axis=0))


def _outcome(game: Any, returns: Array) -> Outcome:
    """Sum up each seat's mean return on each deal [D, seats]."""
    payoffs = returns[:, game.sides[TEAM]].sum(axis=1)
    return {"value": Estimate.of(payoffs, payoff_limits(game))}, returns.mean(axis=0)
