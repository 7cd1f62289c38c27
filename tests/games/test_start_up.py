"""A game that crashes, or is too large to list, is found out early and in one line."""

import gc
import logging
import os
import sys

import pyspiel
import pytest
from open_spiel.python.games import kuhn_poker

from pubteam_rl import load_game
from pubteam_rl.core import console
from pubteam_rl.core.errors import TooLargeError, UserError
from pubteam_rl.games import limits
from pubteam_rl.games.extensive import Turn, refuse_if_vast
from pubteam_rl.games.formats.openspiel import list_spiel_game
from pubteam_rl.games.tree import LEAF


def test_a_crash_in_the_loader_gives_openspiels_complaint(capfd):
    with pytest.raises(UserError, match=r"crashes on .*only read 2 stack sizes, need 3$"):
        load_game("openspiel", spec="universal_poker(numPlayers=3)")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("ending", [os.abort, lambda: os._exit(0)])
def test_a_crash_in_the_first_hands_gives_its_complaint(ending, monkeypatch):
    def returns(state):
        os.write(2, b"no\nshowdown\n")
        ending()

    monkeypatch.setattr(kuhn_poker.KuhnPokerState, "returns", returns)
    with pytest.raises(UserError, match=r"crashes on .*: no showdown$"):
        load_game("openspiel", spec="python_kuhn_poker")


def tree(widths, asked):
    def turn(depth):
        asked.append(depth)
        here = Turn(0, actions=["move"] * widths[depth]) if depth < len(widths) else Turn(LEAF)
        return here, lambda _: depth + 1

    return turn


@pytest.mark.parametrize("widths", [[200, 200, 70], [1] * (limits.MAX_DEPTH + 1)])
def test_a_game_just_over_a_limit_is_refused_before_it_is_listed(widths):
    asked = []
    with pytest.raises(TooLargeError):
        refuse_if_vast(0, tree(widths, asked))
    assert len(asked) < 300


@pytest.mark.parametrize("widths", [[200, 200, 60], [1] * limits.MAX_DEPTH])
def test_a_game_just_under_a_limit_is_not(widths):
    asked = []
    refuse_if_vast(0, tree(widths, asked))
    assert len(widths) in asked


def test_too_many_actions_end_the_listing_at_once(monkeypatch):
    monkeypatch.setattr("pubteam_rl.games.formats.openspiel.list_histories", None)
    with pytest.raises(TooLargeError, match="actions in one move"):
        load_game("openspiel", spec="colored_trails", mode="listed")


def test_equal_nodes_share_their_arrays():
    game = load_game("openspiel", spec="nim(pile_sizes=2;3)")
    assert len(game.nodes) > 50 > len({id(node.deals.mass) for node in game.nodes})
    assert gc.isenabled()


def test_listing_is_heard_while_openspiel_is_not(monkeypatch, capfd):
    monkeypatch.setattr(console, "_FIRST_SECONDS", 0)
    monkeypatch.setattr(console.log, "info", lambda _, news: os.write(2, news.encode()))
    with console.quiet():
        list_spiel_game(pyspiel.load_game("kuhn_poker"))
        os.write(2, b"complaint")
    os.write(2, b"later")
    heard = capfd.readouterr().err
    assert "Listing the game" in heard
    assert "complaint" not in heard
    assert heard.endswith("later")


def test_a_quick_game_loads_in_silence_even_with_no_stderr(monkeypatch, caplog):
    monkeypatch.setattr(sys, "stderr", None)
    with caplog.at_level(logging.INFO):
        assert load_game("openspiel", spec="kuhn_poker").players == 2
    assert not caplog.text
