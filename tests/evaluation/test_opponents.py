"""The reference opponents: their strength, their bots, and what they may see."""

import sys
from itertools import islice
from unittest.mock import Mock

import numpy as np
import pyspiel
import pytest

from pubteam_rl.core.errors import UserError
from pubteam_rl.evaluation.opponents.duplicate import duplicate
from pubteam_rl.evaluation.opponents.ismcts import IsmctsBot, draw_worlds
from pubteam_rl.evaluation.opponents.players import (
    bids_three,
    rules_bot,
    rules_player,
    uniform_player,
)
from pubteam_rl.evaluation.opponents.rlcard_agent import RlcardPlayer, rlcard_bot
from tests.simulators.cards import NAMES, decisions, given, load, redealt, replay


@pytest.mark.parametrize(
    ("name", "options", "opponent", "figure", "least"),
    [
        ("euchre", {}, uniform_player, "value", 2 * 1.3),
        ("spades", {"margin": True}, bids_three, "value", 2 * 80),
        ("dou_dizhu", {"imposed": 1}, uniform_player, "win_rate", 0.95),
    ],
)
def test_the_rules_beat_trivial_players(name, options, opponent, figure, least):
    game = load(name, **options)[0]
    deals = 30_000 if name == "euchre" else 2000
    assert duplicate(game, rules_player(game), opponent(game, 0), deals, 0)[figure].mean() > least


@pytest.mark.parametrize("name", NAMES)
def test_the_rules_draw_with_themselves_on_every_deal(name):
    game = load(name, **{"spades": {"margin": True}, "dou_dizhu": {"imposed": 1}}.get(name, {}))[0]
    assert not duplicate(game, rules_player(game), rules_player(game), 500, 0)["value"].any()


def test_a_match_needs_fixed_sides():
    game = load("dou_dizhu")[0]
    with pytest.raises(UserError, match="impose the auction"):
        duplicate(game, rules_player(game), rules_player(game), 5, 0)


@pytest.mark.parametrize("name", NAMES)
def test_the_rules_play_in_openspiel(name):
    spiel = pyspiel.load_game(name)
    bots = [rules_bot(spiel) for _ in range(spiel.num_players())]
    assert np.any([pyspiel.evaluate_bots(spiel.new_initial_state(), bots, k) for k in range(5)])


def test_openspiels_resampler_peeks_at_the_undealt_cards():
    game, spiel = load("euchre")
    state, sampler = next(decisions(game, spiel, 1)), pyspiel.UniformProbabilitySampler(0, 0.0, 1.0)
    theirs = [state.resample_from_infostate(state.current_player(), sampler) for _ in range(30)]
    ours = draw_worlds(state, 30, np.random.default_rng(0))
    assert len({frozenset(world.history()[1:]) for world in theirs}) == 1
    assert len({frozenset(world.history()[1:]) for world in ours}) > 25


def searched(state):
    """Return the histories that ISMCTS starts its searches from."""
    bot = IsmctsBot(0, simulations=20, worlds=2)
    bot._search = Mock(wraps=bot._search)
    assert bot.step(state) in state.legal_actions()
    assert len(bot._search.mock_calls) == 2
    return [call.args[0].history() for call in bot._search.mock_calls]


@pytest.mark.parametrize("name", NAMES[:2])
def test_ismcts_searches_possible_worlds_and_ignores_the_true_one(name):
    (game, spiel), rng = load(name), np.random.default_rng(0)
    for state in islice(decisions(game, spiel, 20), 0, None, 3):
        twin = replay(spiel, redealt(game, state, rng, 6))
        worlds, others = (draw_worlds(s, 3, np.random.default_rng(0)) for s in (state, twin))
        assert [w.history() for w in worlds] == [w.history() for w in others]
        for world in worlds:
            assert replay(spiel, world.history()) is not None
            assert given(game, game.from_state(world)) == given(game, game.from_state(state))
        assert searched(state) == searched(twin)


@pytest.mark.slow
def test_uniform_play_gets_the_published_figures_against_rlcard():
    pytest.importorskip("rlcard")
    game, agent = load("dou_dizhu", imposed=1)[0], RlcardPlayer(0)
    before = np.random.get_state()[1].copy()
    figures = duplicate(game, uniform_player(game, 0), agent, 500, 0)
    assert figures["win_rate"].mean() == pytest.approx(0.064, abs=0.023)
    assert figures["adp"].mean() == pytest.approx(-2.45, abs=0.25)
    assert agent.illegal_moves < 0.01 * agent.decisions
    assert (np.random.get_state()[1] == before).all()


@pytest.mark.slow  # loading RLCard takes seconds
def test_rlcards_illegal_moves_are_counted_and_it_never_bids(monkeypatch, caplog):
    pytest.importorskip("rlcard")
    (game, spiel), bot = load("dou_dizhu"), rlcard_bot(0)
    state = next(decisions(game, spiel, 1))
    with pytest.raises(UserError, match="cannot bid"):
        bot.step(state)
    state.apply_action(3)
    assert bot.step(state) in state.legal_actions()
    assert bot.player.illegal_moves == 0
    monkeypatch.setattr(bot.player._agent, "step", lambda _: "33333")
    assert bot.step(state) == state.legal_actions()[0]
    assert (bot.player.decisions, bot.player.illegal_moves) == (2, 1)
    assert "no legal move" in caplog.text


def test_a_missing_rlcard_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "rlcard.games.doudizhu.utils", None)
    with pytest.raises(UserError, match=r"pubteam-rl\[rlcard\]"):
        RlcardPlayer(0)
