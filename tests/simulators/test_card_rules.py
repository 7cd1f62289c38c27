"""The compiled games have OpenSpiel's rules."""

import numpy as np
import pyspiel
import pytest

from benchmarks.card_engines import compare
from pubteam_rl.core.errors import UserError
from pubteam_rl.simulators.compiled.catalog import compiled_game
from pubteam_rl.simulators.compiled.dou_dizhu.combinations import CARDS, FIRST_PLAY, MOVES
from pubteam_rl.simulators.compiled.dou_dizhu.game import DouDizhu
from pubteam_rl.simulators.compiled.euchre.game import Euchre
from tests.simulators.cards import NAMES, decisions, load, replay

OPTIONS = [
    *NAMES,
    "euchre(allow_lone_defender=True)",
    "euchre(stick_the_dealer=False)",
    "spades(win_threshold=60,mercy_threshold=-90,win_or_loss_bonus=35)",
    "spades(use_mercy_rule=False,mercy_threshold=-100,num_tricks=3)",
    "spades(mercy_threshold=0,win_threshold=-120)",
]


@pytest.mark.parametrize("name", OPTIONS)
def test_legal_moves_and_returns_are_openspiels(name):
    (game, spiel), rng = load(name), np.random.default_rng(0)
    assert compare(game, spiel, game.shuffle(1500, rng), rng) > 20_000


def test_the_comparison_finds_a_wrong_rule():
    game, rng = Euchre(allow_lone_defender=True), np.random.default_rng(0)
    with pytest.raises(AssertionError):
        compare(game, pyspiel.load_game("euchre"), game.shuffle(50, rng), rng)


@pytest.mark.parametrize("name", [*NAMES[:2], "euchre(allow_lone_defender=True)"])
@pytest.mark.parametrize("passes", range(4, 8))
def test_euchres_rare_second_round(name, passes):
    (game, spiel), rng = load(name), np.random.default_rng(passes)
    histories = np.column_stack([game.shuffle(100, rng), np.full((100, passes), 24)])
    assert compare(game, spiel, histories, rng) > 500


def test_spades_low_bids_with_nils_and_bags():
    (game, spiel), rng = load("spades"), np.random.default_rng(0)
    histories = np.column_stack([game.shuffle(1000, rng), 52 + rng.integers(3, size=(1000, 4))])
    assert compare(game, spiel, histories, rng) == 52_000


def test_every_combination_has_openspiels_cards():
    state = pyspiel.load_game("dou_dizhu").new_initial_state()
    assert state.get_game().num_distinct_actions() == MOVES
    for move in range(FIRST_PLAY, MOVES):
        name = state.action_to_string(0, move).replace("(BWJ)", "B").replace("(CJ)", "R")
        assert CARDS[move] == sum(16 ** "3456789TJQKA2BR".index(c) for c in name if c != "-")


def test_dou_dizhu_with_hands_full_of_airplanes_and_bombs():
    (game, spiel), rng = load("dou_dizhu"), np.random.default_rng(0)
    rank = np.append(np.arange(52) % 13, [13, 14])
    blurred = (rank + rng.integers(15, size=(400, 1))) % 15 + rng.normal(0, 0.9, (400, 54))
    clumped = blurred.argsort(axis=1)[:, :51].reshape(-1, 3, 17).transpose(0, 2, 1)
    deals = np.column_stack([rng.integers(51, size=400), 51 + clumped.reshape(-1, 51)])
    histories = np.column_stack([deals, np.full(400, 3)])
    assert game.legal(game.after(histories)).counts.mean() > 100
    assert compare(game, spiel, histories, rng) > 5000


@pytest.mark.parametrize("name", NAMES)
def test_a_state_of_openspiels_maps_to_a_row_and_its_moves_to_actions(name):
    game, spiel = load(name)
    for state in decisions(game, spiel, 3):
        states, moves = game.from_state(state), np.array(state.legal_actions())
        repeated = states.repeat(len(moves), axis=0)
        actions = game.from_spiel(repeated, moves)
        assert sorted(actions) == list(game.legal(states).column)
        assert list(game.to_spiel(repeated, actions)) == list(moves)


def test_spades_margin_is_our_score_less_theirs():
    game, spiel = load("spades", margin=True)
    state = list(decisions(game, spiel, 1))[-1]
    while not state.is_terminal():
        state.apply_action(state.legal_actions()[0])
    ours, theirs = state.returns()[:2]
    assert ours != theirs
    returns = game.returns(game.from_history(state.history()))
    assert returns.tolist() == [[ours - theirs, theirs - ours] * 2]


def test_an_imposed_auction_makes_the_opener_the_landlord():
    game, spiel = load("dou_dizhu", imposed=1)
    states, deals = (f(20, np.random.default_rng(0)) for f in (game.init, game.shuffle))
    for row, deal in zip(states, deals.tolist(), strict=True):
        assert (game.from_state(replay(spiel, [*deal, 1, 0, 0])) == row).all()
    assert (game.sides(states).argmax(axis=1) == deals[:, 0] % 3).all()
    mixed = DouDizhu(imposed=0.25)
    decided = mixed.sides(mixed.init(2000, np.random.default_rng(0)))[:, 0] >= 0
    assert decided.mean() == pytest.approx(0.25, abs=0.03)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: compiled_game(pyspiel.load_game("hearts")), "hearts is not compiled"),
        (lambda: compiled_game(pyspiel.load_game("euchre"), [0]), "adversary must be"),
        (lambda: compiled_game(pyspiel.load_game("dou_dizhu"), [0]), "the landlord"),
        (lambda: Euchre(jokers=True), "no parameter 'jokers'"),
        (lambda: Euchre(stick_the_dealer="no"), "must be of type bool"),
        (lambda: DouDizhu(imposed=2), "between 0 and 1"),
        (lambda: Euchre().from_history([0, *range(21), 31]), "does not have"),
        (lambda: Euchre().from_history([0, 1]), "not all been dealt"),
        (lambda: Euchre().from_state(load(NAMES[1])[1].new_initial_state()), "this plays euchre"),
    ],
)
def test_what_is_not_compiled_is_named(mistake, message):
    with pytest.raises(UserError, match=message):
        mistake()
