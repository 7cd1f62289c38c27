"""Importing a game does not depend on its payoffs' units or offset."""

import numpy as np
import pytest

from pubteam_rl import End, Move, VisibilityGame, load_game
from pubteam_rl.games.tree import LEAF
from tests.games.samples import CIRCLE, guessing


@pytest.mark.parametrize("offset", [1e8, -1e14])
def test_an_offset_rounds_nothing(offset):
    tree = guessing(offset + 1, offset).against(1).tree
    earned = 0
    for node in np.flatnonzero(tree.actor == LEAF):
        rows = slice(tree.first_row[node], tree.first_row[node + 1])
        earned += sum(tree.row_payoff[rows] + (tree.offset[node] - offset) * tree.row_mass[rows])
    assert earned == pytest.approx(1, abs=1e-15)  # a third for heads, two thirds for tails


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-60, 0), (1, 1e12)])
def test_other_payoffs_make_another_game(unit, offset):
    one, same, other = (guessing(offset + k * unit, offset).against(1) for k in (1, 1, 2))
    assert one.fingerprint == same.fingerprint != other.fingerprint
    assert not other.answers_to(one.fingerprint)


@pytest.mark.parametrize(
    ("win", "lose", "stored"),
    [
        (1, 0, "8e5d1a35079eec24b89ca7c3c684e142"),
        (1e8 + 1, 1e8, "e41e69f984d891f6dee8936fe1273424"),
        (1e-60, 0, "a9876bffc66262a894a9a4385d7fd7ae"),
    ],
)
def test_the_fingerprints_of_release_0_1_hold(win, lose, stored):
    assert guessing(win, lose).against(1).answers_to(stored)


@pytest.mark.parametrize("leak", [0, 0.5])
@pytest.mark.parametrize(
    ("unit", "offset", "penalty"), [(1, 0, 0), (1e-30, 0, 0), (1, 1e12, 0), (1, 0, 1e14)]
)
def test_the_constant_sum_check(unit, offset, penalty, leak, caplog):
    ends = [(0.1, 0.2, -0.3), (0.7, 0.1, leak - 0.8), (0, 0, 0), (-penalty, 0, penalty)]

    def rules(history):
        return End(np.array(ends[history[0]]) * unit + offset) if history else Move(0, range(4))

    VisibilityGame(rules, 3).against(2)
    assert ("not constant-sum" in caplog.text) == bool(leak)


def test_a_move_that_only_shares_a_payoff_out_changes_nothing(tmp_path):
    text = CIRCLE.replace('"B"', '"B" "C"').replace("{ 2 -2 }", "{ 0.1 -0.3 0.2 }")
    (tmp_path / "game.efg").write_text(text % ("2 { 0.3 -0.3 0 }", 2))
    game = load_game("efg", path=tmp_path / "game.efg", adversary=1)
    assert game.payoff_range[1] == pytest.approx(0.3)
