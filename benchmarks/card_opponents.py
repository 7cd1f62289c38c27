"""The reference opponents' strength, and a trained run's auction and weakness."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
import pyspiel

from pubteam_rl import load_run
from pubteam_rl.algorithms.common.fitting_threads import one_thread
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.core.threads import usable_cores
from pubteam_rl.envs.rollout_workers import RolloutWorkers
from pubteam_rl.evaluation.estimates import Estimate, deal_seed, deals_in, exchanged_returns
from pubteam_rl.evaluation.opponents.catalog import REFERENCES
from pubteam_rl.evaluation.opponents.duplicate import duplicate
from pubteam_rl.evaluation.opponents.ismcts import IsmctsBot
from pubteam_rl.evaluation.opponents.players import (
    Player,
    bids_three,
    rules_bot,
    rules_player,
    uniform_player,
)
from pubteam_rl.evaluation.opponents.reference import RULES
from pubteam_rl.evaluation.opponents.rlcard_agent import RlcardPlayer
from pubteam_rl.games import ADVERSARY, TEAM
from pubteam_rl.policies.mixtures import (
    DRAWING,
    UNIFORM,
    Scripted,
    bidder_of,
    require_mixtures,
    with_signals,
)
from pubteam_rl.simulators.compiled.adapter import CompiledSimulator, turns_at
from pubteam_rl.simulators.compiled.dou_dizhu.game import DouDizhu
from pubteam_rl.simulators.compiled.euchre.game import Euchre
from pubteam_rl.simulators.compiled.spades.game import Spades
from pubteam_rl.simulators.sparse import Sparse
from pubteam_rl.training.responses import learn_response


def rules(deals: int = 50_000) -> None:
    """Play each game's rules against trivial players."""
    euchre, spades, dou_dizhu = Euchre(), Spades(margin=True), DouDizhu(imposed=1)
    for game, trivial in ((euchre, uniform_player), (spades, uniform_player), (spades, bids_three)):
        value = duplicate(game, rules_player(game), trivial(game, 0), deals, 0)["value"]
        _report(f"{game.name}: rules against {trivial.__name__}", {"points a hand": value / 2})
    figures = duplicate(dou_dizhu, rules_player(dou_dizhu), uniform_player(dou_dizhu, 0), deals, 0)
    _report("dou_dizhu: rules against uniform_player", figures)


def rlcard(deals: int = 20_000) -> None:
    """Play uniform play and the rules against RLCard's agent, by DouZero's method."""
    game = DouDizhu(imposed=1)
    for name, player in (("uniform play", uniform_player(game, 0)), ("rules", rules_player(game))):
        agent = RlcardPlayer(0)
        _report(f"dou_dizhu: {name} against RLCard", duplicate(game, player, agent, deals, 0))
        print(f"  its illegal moves: {agent.illegal_moves:,} in {agent.decisions:,} decisions")


def ismcts(deals: int = 200) -> None:
    """Play the Euchre rules against ISMCTS with 1,000 simulations, with and without its peek."""
    spiel = pyspiel.load_game("euchre")
    for peeks in (False, True):
        bots, points = (rules_bot(spiel), IsmctsBot(0, peeks=peeks)), np.zeros(deals)
        for deal, outcomes in enumerate(Euchre().shuffle(deals, np.random.default_rng(0)).tolist()):
            for seat in range(2):
                state = spiel.new_initial_state()
                for outcome in outcomes:
                    state.apply_action(outcome)
                while not state.is_terminal():
                    state.apply_action(bots[(state.current_player() + seat) % 2].step(state))
                points[deal] += state.returns()[seat] / 2
        _report(f"euchre: rules against ISMCTS, {peeks=}", {"points a hand": points})


def bidding(run: Path, deals: int = 100_000) -> None:
    """Let one seat of a Dou Dizhu run bid as it has learned, against two that bid uniformly.

    The run plays all the cards. Each deal is played three times, with that bidder in each seat.
    A uniform bidder would get 0, so two other trivial ones are played for comparison.
    """
    game, strategy = load_run(run)
    require(game.settings["name"] == "dou_dizhu", f"{run} is not a run of Dou Dizhu")
    team, adversary = require_mixtures(game, strategy)
    workers, learned = RolloutWorkers(game, usable_cores()), bidder_of((team, adversary))
    require(getattr(learned, "engine", None) == "compiled", f"{run} has not learned to bid")
    trivial = {
        "always passing": partial(_extreme, False),
        "always bidding 3": partial(_extreme, True),
    }
    for name, bidder in ({"the learned bidder": learned} | trivial).items():
        returns = np.zeros(deals)
        for seat in range(3):
            bids = Scripted(partial(_one_bidder, bidder, seat))
            played: Any = workers.outcomes(
                (team._replace(bidder=bids), adversary), deals, deal_seed(0)
            )
            returns += played.returns[:, seat] / 3
        _report(f"dou_dizhu: {name} against two uniform bidders", {"its return": returns})


def _extreme(highest: bool, features: Sparse, legal: Sparse) -> Array:
    return 1.0 * (legal.column == 3 * highest)


def _one_bidder(policy: Any, seat: int, game: Any, seed: int) -> Player:
    """Return a player that bids by a policy in one seat, and uniformly in the others."""
    simulator, rng = CompiledSimulator(game), np.random.default_rng(seed)

    def player(states: Array) -> Array:
        turns = turns_at(game, states, np.arange(len(states)))
        seen = with_signals(simulator, turns.observation, turns.side, 0 * turns.side + DRAWING)
        legal = turns.legal
        weights = np.where(turns.seat[legal.row] == seat, policy(seen, legal), 1.0)
        # In a race of exponential clocks, each action wins in proportion to its weight.
        order = np.lexsort((-weights / rng.exponential(size=len(weights)), legal.row))
        return legal.column[order[legal.first[:-1]]]

    return player


def response(run: Path, seconds: float = 300, hands: int = 100_000, seed: int = 0) -> None:
    """Compare what a learned response and the rules take from a Euchre or Spades run's team."""
    game, strategy = load_run(run)
    fits = REFERENCES["rules"].plays(game) and game.settings["adversary"] != "landlord"
    require(fits, f"{run} is not a run of Euchre or Spades")
    sides, context = require_mixtures(game, strategy), Context(seed, threads=usable_cores())
    one_thread()
    learned = learn_response(game, sides, ADVERSARY, seconds, replace(context, seed=seed + 2**64))
    opponents = {"uniform play": UNIFORM, "the rules": RULES, "the response": learned[ADVERSARY]}
    workers, taken = RolloutWorkers(cast(Any, game).on_engine("compiled"), context.threads), {}
    for name, opponent in opponents.items():
        table = sides[TEAM], opponent
        returns = exchanged_returns(workers, table, deals_in(hands), deal_seed(seed))
        taken[name] = -returns[:, game.sides[TEAM][0]]
    taken["the response less the rules"] = taken["the response"] - taken["the rules"]
    _report("points a hand that the team loses to", taken)


def _report(match: str, figures: dict[str, Array]) -> None:
    found = {name: Estimate.of(by_deal) for name, by_deal in figures.items()}
    print(match, *(f"{k} {e.value:.3f} ± {e.error:.3f}" for k, e in found.items()), sep="; ")
