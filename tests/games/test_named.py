"""The literature's instances, and the cooperative games."""

import itertools

import numpy as np
import pytest

from pubteam_rl import FoldedEnv, UserError, evaluate, load_game, train
from pubteam_rl.conversion import FORMS, convert, from_openspiel, to_openspiel
from tests.games.test_copies import play_out
from tests.solving import solve


@pytest.mark.parametrize(
    ("name", "family", "settings"),
    [
        ("3K12", "kuhn", {"ranks": 12, "adversary": 2}),
        ("4k5", "kuhn", {"players": 4, "ranks": 5, "adversary": 3}),
        ("3L243", "leduc", {"raises": 2, "ranks": 4, "suits": 3, "adversary": 2}),
        ("3L1-13-2", "leduc", {"ranks": 13, "suits": 2, "adversary": 2}),
        ("3L1103", "leduc", {"ranks": 10, "adversary": 2}),
        ("3D2", "liars_dice", {"faces": 2, "order": "face", "adversary": 2}),
    ],
)
def test_a_name_stands_for_settings(name, family, settings):
    assert load_game("named", id=name).settings == load_game(family, **settings).settings


@pytest.mark.parametrize(
    ("name", "adversary", "value"),
    [("3K4", None, -1 / 24), ("4K5", [2, 3], -0.037), ("3D3", None, 0.284)],
)
def test_named_values(name, adversary, value):
    game = load_game("named", id=name, adversary=adversary)
    figures = train(game, "cfr", {"train.target": 1e-4, "baseline.seconds": 0}).figures
    assert [figures["lower_bound"], figures["upper_bound"]] == pytest.approx([value] * 2, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        *((name, "must be nKr") for name in ("K3", "3K", "3L13", "3G3", "", 343, "3L1-3")),
        ("3L1133", "ambiguous, so write 3L1-1-33 or 3L1-13-3 or 3L11-3-3"),
        ("21K4", "ambiguous"),
        ("3K2", "game.id=3K2: too few cards"),
        ("1D3", "at least 2"),
        ("3D9", "too large"),
    ],
)
def test_bad_names(name, cause):
    with pytest.raises(UserError, match=cause):
        load_game("named", id=name)


def test_simple_bidding_has_the_value_of_the_best_convention():
    """With numbers 0 and 1, seat 0 opens 1 or 2, and seat 1 may raise 1 to 2."""

    def reward(opening, raises):
        deals = itertools.product((0, 1), repeat=2)
        bids = [(2 if raises[b] else opening[a], a + b) for a, b in deals]
        return sum(bid for bid, total in bids if total >= bid) / 4

    plans = itertools.product(*(itertools.product(own, repeat=2) for own in ((1, 2), (0, 1))))
    best = max(itertools.starmap(reward, plans))
    assert solve(load_game("simple_bidding", size=2))[1] == pytest.approx(best)


@pytest.mark.parametrize(
    ("name", "settings", "value"),
    [
        ("simple_bidding", {}, 2.25),
        ("two_suit_bidding", {}, 1.125),
        ("openspiel", {"spec": "tiny_hanabi", "adversary": []}, 20),
    ],
)
@pytest.mark.slow
def test_cooperative_values(name, settings, value, caplog):
    assert solve(load_game(name, **settings))[1] == pytest.approx(value)
    assert "constant-sum" not in caplog.text


@pytest.mark.parametrize("form", FORMS)
def test_a_cooperative_game_converts(form):
    game = load_game("simple_bidding", size=3)
    converted, (strategy, value) = convert(game, form), solve(game)
    again = from_openspiel(converted, to_openspiel(converted, strategy))
    assert evaluate(game, again).team_value == pytest.approx(value)


def test_the_environment_with_no_adversary():
    env = FoldedEnv(load_game("simple_bidding"), np.int64(4000))
    team, nobody = observations = env.reset()
    assert (team.mover == 0).all()
    assert (nobody.mover == -1).all()
    assert nobody.belief.shape == (4000, 0, env.game.max_states)
    # Seat 0 bids 1 and seat 1 passes, which fails only on two zeros.
    assert np.mean(play_out(env, observations)) == pytest.approx(15 / 16, abs=0.02)
