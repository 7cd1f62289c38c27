"""Bots play the strategy that was scored, each on its own information."""

import pickle
from collections import Counter

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms.evaluate_bots import evaluate_bots
from scipy.stats import chisquare

from examples.bring_a_game import DIGGER, GUARD, SCOUT, rules
from pubteam_rl import UserError, VisibilityGame, evaluate, export, load_game, load_team, train
from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.games.openspiel.original import replay
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import uniform
from tests.solving import solve

QUIET = {"wandb.mode": "disabled", "train.progress": False, "baseline.seconds": 0}
KUHN = {"name": "openspiel", "spec": "kuhn_poker(players=3)", "adversary": 1}


def sampled(team, adversary, hands):
    """Return the team's mean payoff in OpenSpiel's own runner, and its standard error."""
    payoffs = []
    for hand in range(hands):
        bots = team.bots(hand) | adversary.bots(hand)
        seated = [bots[seat] for seat in sorted(bots)]
        returns = pyspiel.evaluate_bots(team.game.new_initial_state(), seated, hand)
        payoffs.append(sum(returns[seat] for seat in team.seats))
    return np.mean(payoffs), np.std(payoffs) / hands**0.5


def both(source, game=None):
    return [load_team(source, side, game) for side in ("team", "adversary")]


@pytest.mark.parametrize(
    ("game", "algo", "iterations"),
    [
        (KUHN, "lp", 1),
        (KUHN, "deep_cfr", 5),
        (KUHN, "nfsp", 3),
        (KUHN, "signal_cfr", 10),
        ({"name": "leduc"}, "cfr", 10),
    ],
    ids=lambda value: value["name"] if isinstance(value, dict) else value,
)
def test_the_bots_earn_the_exact_value(game, algo, iterations, tmp_path):
    run = train(load_game(**game), algo, QUIET | {"train.iterations": iterations}, tmp_path)
    mean, error = sampled(*both(tmp_path), 1500 if game["name"] == "leduc" else 3000)
    assert abs(mean - run.figures["team_value"]) < 3 * error


def test_drawn_plans_reach_each_sink_as_the_policy_does():
    """This is far sharper than a mean payoff."""
    game = load_game("kuhn")
    team = load_team((uniform, uniform), game=game)
    rng, draws = np.random.default_rng(0), 20_000
    plans = np.array([team.draw(rng) for _ in range(draws)])
    reach = plans[:, team.view.sequences.of_terminal].all(axis=2).mean(axis=0)
    spread = np.sqrt(team.realization * (1 - team.realization) / draws)
    assert (np.abs(reach - team.realization) <= 4.5 * spread + 1e-12).all()


@pytest.mark.parametrize(
    "spec",
    [
        "goofspiel(num_cards=3,players=2,imp_info=True)",
        "matrix_brps",
        "oshi_zumo(coins=3,size=1,horizon=3)",
    ],
)
def test_simultaneous_games_are_played_as_they_are(spec):
    game = load_game("openspiel", spec=spec, adversary=0)
    strategy = solve(game)[0][0], uniform
    team, adversary = both(strategy, game)
    assert team.game.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS
    mean, error = sampled(team, adversary, 600)
    assert abs(mean - evaluate(game, strategy).team_value) < 3 * error


@pytest.fixture(scope="module")
def flags():
    game = VisibilityGame(rules, 3).against(GUARD)
    return game, solve(game)[0]


def test_the_bots_keep_their_secret_from_a_best_responding_guard(flags, tmp_path):
    game, strategy = flags
    export(game, strategy, tmp_path / "plans.json")
    for team in (load_team(strategy, game=game), load_team(tmp_path / "plans.json", game=game)):
        found = Counter()
        for hand in range(2000):
            bots, state = team.bots(hand), replay(team.game, [hand % 2])
            flag = bots[SCOUT].step(state)
            dug = bots[DIGGER].step(state.child(flag).child(0))
            found[flag, dug] += dug == hand % 2
        assert found.total() == 2000  # the digger always understands the flag
        # For each flag, the guard blocks the place that wins more often.
        kept = sum(min(found[flag, 0], found[flag, 1]) for flag in range(2)) / 2000
        assert kept > 0.47


def test_equal_seeds_and_information_give_equal_actions():
    game = load_game("leduc")
    team, seen = load_team((uniform, uniform), game=game), set()
    for seed in range(40):
        states = [replay(team.game, [a, 2, b, 2]) for a in range(3) for b in range(2)]
        bot = team.bots(seed)[1]
        actions = {bot.step(state) for state in states} | {team.bots(seed)[1].step(states[0])}
        assert len(actions) == 1
        seen |= actions
    assert seen == {0, 1}


@pytest.mark.parametrize("by_plans", [False, True])
def test_seats_and_sides_draw_independently(by_plans):
    """A table's luck lies in the shared draw, and a mixed plan's in each seat's own."""
    game = load_game("kuhn", players=4, adversary=[1, 3])
    strategy = [PlanMixture.uniform(side) if by_plans else uniform for side in both_sides(game)]
    (team, adversary), counts = both(strategy, game), Counter()
    seats = range(3 if by_plans else 2)
    states = [replay(team.game, [0, 1, 2, 3] + [1] * seat) for seat in seats]
    for seed in range(2000):
        bots = team.bots(seed) | adversary.bots(seed)
        counts[tuple(bots[seat].step(states[seat]) for seat in seats)] += 1
    assert len(counts) == 2 ** len(seats)
    assert chisquare(list(counts.values())).pvalue > 0.001


def test_bots_that_are_used_again_draw_again(flags):
    game, strategy = flags
    team, adversary = both(strategy, game)
    bots, rng = team.bots(0) | adversary.bots(0), np.random.default_rng(0)
    states = [team.game.new_initial_state() for _ in range(200)]
    for state in states:
        evaluate_bots(state, [bots[seat] for seat in range(3)], rng)
    plays = {tuple(state.history()) for state in states}
    assert len({play[:2] for play in plays}) == 4
    assert all(play[0] == play[3] for play in plays)


def test_a_team_survives_pickle(flags):
    game, strategy = flags
    team = load_team(strategy, game=game)
    moves = [team.bots(seed)[SCOUT].step(replay(team.game, [0])) for seed in range(20)]
    again = pickle.loads(pickle.dumps(team))
    assert [again.bots(seed)[SCOUT].step(replay(again.game, [0])) for seed in range(20)] == moves


def test_mistakes(flags, tmp_path):
    game, strategy = flags
    team, kuhn = load_team(strategy, game=game), load_game("kuhn")
    alone = load_game("kuhn", adversary=[])
    other = replay(load_team((uniform, uniform), game=kuhn).game, [0, 1, 2])
    for call, cause in [
        (lambda: load_team(strategy), "pass game="),
        (lambda: load_team(strategy, game=kuhn), r"custom .* kuhn"),
        (lambda: load_team(tmp_path / "nothing"), "does not exist"),
        (lambda: load_team(tmp_path), "not a run's folder"),
        (lambda: load_team(3), "expected a path"),
        (lambda: load_team(strategy, "guard", game), "team, adversary"),
        (lambda: load_team((uniform, uniform), "adversary", alone), "has no adversary"),
        (lambda: team.bots(0.5), "whole number"),
        (lambda: team.bots(0)[DIGGER].step(replay(team.game, [0])), "not to move"),
        (lambda: team.bots(0)[SCOUT].step(other), "whose rules differ"),
    ]:
        with pytest.raises(UserError, match=cause):
            call()
