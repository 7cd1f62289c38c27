"""Games other than poker: written with visibility, built in, or imported from OpenSpiel."""

import json
from dataclasses import astuple

import numpy as np
import pytest

from pubteam_rl import (
    Chance,
    End,
    FoldedEnv,
    Move,
    UserError,
    VisibilityGame,
    load_game,
    train,
)
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.games.imported import ImportedGame
from pubteam_rl.games.timing import is_public_turn_taking
from pubteam_rl.policies.policy import uniform
from tests.games.samples import FILES
from tests.oracles import arbitrary_policy, prescribe
from tests.random_games import brute_force_value, random_game
from tests.solving import solve

pytestmark = pytest.mark.slow

ROWS = [line.split("\t") for line in (FILES / "expected.tsv").read_text().splitlines()[1:]]
GOOFSPIEL = "goofspiel(players=3,num_cards=3,imp_info=True,returns_type=point_difference)"
ORDERS, TWINS = ["ab", "ba"], [(1, "1"), ("1", 1)]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("players", "adversary"), [(3, [2]), (4, [0]), (4, [1, 3])])
def test_random_games_have_the_brute_force_value(seed, players, adversary):
    written = random_game(seed, players)
    value = brute_force_value(written, adversary)
    assert solve(written.against(adversary))[1] == pytest.approx(value, abs=1e-7)
    regular = written.with_public_turn_taking()
    assert is_public_turn_taking(regular)
    assert solve(ImportedGame(regular, adversary, {}))[1] == pytest.approx(value, abs=1e-7)


def test_the_random_games_have_uneven_move_order():
    assert sum(not random_game(seed, 3).is_public_turn_taking() for seed in range(8)) >= 3


@pytest.mark.parametrize(("name", "adversary", "value"), ROWS)
def test_every_method_agrees_on_games_with_hidden_actions(name, adversary, value):
    game = load_game("efg", path=str(FILES / name), adversary=json.loads(adversary))
    assert solve(game)[1] == pytest.approx(float(value), abs=1e-7)
    strategy = arbitrary_policy(0), arbitrary_policy(1)
    exact, loose = Evaluator(game), Evaluator(game, max_dag_edges=0)
    scores, stored = exact.evaluate(strategy), [exact.freeze(*p) for p in enumerate(strategy)]
    relaxed, proven = loose.evaluate(stored), loose.evaluate(stored, proof_seconds=30)
    assert relaxed.lower_bound - 1e-9 <= scores.lower_bound
    assert relaxed.upper_bound + 1e-9 >= scores.upper_bound
    assert -1e-9 <= proven.upper_bound - scores.upper_bound < 1e-5
    assert -1e-9 <= scores.lower_bound - proven.lower_bound < 1e-5

    env, rng = FoldedEnv(game, 20_000), np.random.default_rng(0)
    observations, returns = env.reset(), 0
    while (env.to_move >= 0).any():
        given = [prescribe(*pair, rng) for pair in zip(strategy, observations, strict=True)]
        observations, rewards, _ = env.step(np.maximum(*given))
        returns += rewards
    assert abs(returns.mean() - scores.team_value) < 4 * returns.std() / 20_000**0.5 + 1e-9


@pytest.mark.parametrize(
    ("name", "settings", "value"),
    [
        ("openspiel", {"spec": "kuhn_poker(players=3)", "adversary": 1}, 7 / 264),
        ("openspiel", {"spec": "leduc_poker", "adversary": 1}, -0.08560642),
        ("openspiel", {"spec": GOOFSPIEL, "adversary": 2}, 0.73638344),
        ("openspiel", {"spec": "matrix_rps"}, 0),
        ("openspiel", {"spec": "oshi_zumo(coins=3,size=1,horizon=3)"}, 0),
        ("openspiel", {"spec": "nim(pile_sizes=1;2,is_misere=False)", "adversary": 1}, 1),
        ("goofspiel", {"hidden": True, "adversary": 2}, 0.73638344),
        ("goofspiel", {"players": 2}, 0),
        ("toy", {}, 1),
    ],
)
def test_known_values(name, settings, value):
    assert solve(load_game(name, **settings))[1] == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "settings", "spec"),
    [
        ("liars_dice", {"players": 2}, "liars_dice(dice_sides=3)"),
        (
            "named",
            {"id": "2D3", "adversary": 0},
            "liars_dice(dice_sides=3,bidding_rule=reset-quantity)",
        ),
        ("goofspiel", {"hidden": True}, GOOFSPIEL),
        ("goofspiel", {}, GOOFSPIEL.replace("True", "False")),
    ],
)
def test_built_in_games_play_as_openspiels_do(name, settings, spec):
    ours, theirs = (
        Evaluator(game).evaluate((uniform, uniform))
        for game in (load_game(name, **settings), load_game("openspiel", spec=spec))
    )
    assert astuple(ours)[:3] == pytest.approx(astuple(theirs)[:3])


@pytest.mark.parametrize(("algo", "reached"), [("cfr", 0.003), ("deep_cfr", 0.01), ("nfsp", 0.15)])
def test_two_teams(algo, reached):
    game = load_game("efg", path=str(FILES / "random_6.efg"), adversary=[2, 3])
    figures = train(game, algo, {"train.iterations": 150, "train.seconds": None}).figures
    assert figures["lower_bound"] - 1e-8 <= 1.17175285 <= figures["upper_bound"] + 1e-8
    assert figures["exploitability"] < reached


@pytest.mark.parametrize(
    "algo", ["lp", "cfr", "deep_cfr", "nfsp", "column_generation", "no_coordination"]
)
@pytest.mark.parametrize("first", [End([3, 0, -3]), Move(2, "ab"), Move(0, "ab"), Chance("ab")])
def test_games_in_which_a_side_never_moves(algo, first):
    game = VisibilityGame(lambda history: End([1, 2, -3]) if history else first, 3).against(2)
    figures = train(game, algo, {"train.iterations": 2}).figures
    assert [figures["lower_bound"], figures["upper_bound"]] == pytest.approx([3, 3])


def test_public_states_and_information_sets_follow_from_visibility():
    turns = [
        Chance("HT", seen_by=[0, 1]),
        Move(0, "lr", {"l": [1, 2]}),
        Move(1, "xy"),
        End([0] * 3),
    ]
    game = VisibilityGame(lambda history: turns[len(history)], 3)
    assert game.public_state(("H", "l", "x"), [0, 1]) == ((-1, "H"), (0, "l"), (1, "x"))
    assert game.public_state(("H", "r", "x"), [0, 1, 2]) == ((1, "x"),)
    assert game.public_states([2])[((0, "l"),)] == [("H", "l"), ("T", "l")]
    assert [len(game.infosets(seat)) for seat in range(3)] == [2, 4, 0]
    assert game.is_public_turn_taking()


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (lambda h: None, "not a Move, Chance or End"),
        (lambda h: End([1]), "a payoff for each of 2 seats"),
        (lambda h: End([0, 0]) if h else Move(5, "ab"), "no seat 5"),
        (lambda h: End([0, 0]) if h else Move(0, "aa"), "must be distinct"),
        (lambda h: End([0, 0]) if h else Chance({"a": 0.5, "b": 0.2}), "add up to 0.7"),
        (lambda h: End([0, 0]) if h[1:] else Move(0, h) if h else Chance("ab", []), "offers"),
        (lambda h: End([0, 0]) if h[1:] else Move(0, h[0]) if h else Chance(ORDERS, []), "offers"),
        (lambda h: End([0, 0]) if h[1:] else Move(0, h[0]) if h else Chance(TWINS, []), "offers"),
        (lambda h: End([0, 0]) if h else Move(0, [[1], [2]]), "hashable actions"),
        (lambda h: End([0, 0]) if h else Move(0, "ab", seen_by=1), "lists of seats"),
        (lambda h: End([0, 0]) if h else Chance({"a": np.nan}), "not a number"),
        (lambda h: End([None, 0]), "a list of numbers"),
        (lambda h: End([np.inf, 0]), "between -1e15 and 1e15"),
        (lambda h: Move(0, "a"), "moves in one play"),
        (lambda h: Move(0, "ab"), "too large"),
    ],
)
def test_faulty_rules_are_refused_by_name(rules, cause):
    with pytest.raises(UserError, match=cause):
        VisibilityGame(rules, 2).against(1, mode="listed")
