import hashlib
import pickle
from itertools import combinations

import numpy as np
import pyspiel
import pytest

from pubteam_rl.core.errors import TooLargeError, UserError
from pubteam_rl.games.holdem import flop_holdem, rhode_island
from pubteam_rl.games.holdem.betting_tree import count_betting_nodes
from pubteam_rl.games.holdem.cards import card_names, strengths
from pubteam_rl.games.holdem.spiel_game import spiel_game


def _cards(text, ranks=13):
    numbers = {card_names([card], ranks): card for card in range(4 * ranks)}
    return [numbers[text[k : k + 2]] for k in range(0, len(text), 2)]


def _agree(hands, kind):
    """Check that pokerkit puts each hand where we do, beside the next."""
    worth = strengths(hands, 13)
    order = np.argsort(worth)
    theirs = [kind(card_names(hand, 13)) for hand in hands[order].tolist()]
    for step, low, high in zip(np.diff(worth[order]), theirs, theirs[1:], strict=False):
        assert low < high if step else low == high


def test_three_cards_are_ordered_as_in_pokerkit():
    kind = pytest.importorskip("pokerkit").RhodeIslandHoldemHand
    hands = np.array(list(combinations(range(52), 3)))
    _agree(hands[hands[:, 0] % 4 == 0], kind)


def test_five_cards_are_ordered_as_in_pokerkit():
    kind, rng = pytest.importorskip("pokerkit").StandardHighHand, np.random.default_rng(0)
    # Small decks make the rare hands common: few ranks, one suit, and the lowest straight's ranks.
    decks = range(52), range(36, 52), range(0, 52, 4), [*range(20), *range(48, 52)], range(0, 24, 4)
    hands = [rng.choice(deck, 5, replace=False) for deck in decks for _ in range(800)]
    _agree(np.array([*hands, _cards("Ac2c3c4c5c")]), kind)


def test_the_ace_plays_below_a_short_decks_lowest_rank():
    rising = "AcAdAhKcQd", "Ac9dTcJcQc", "9cTdJcQcKc", "AcKcQcJc9c", "9c9d9hTcTd", "Ac9cTcJcQc"
    assert (np.diff(strengths(np.array([_cards(hand, 6) for hand in rising]), 6)) > 0).all()


@pytest.mark.parametrize("game", [rhode_island(ranks=4, raises=2), flop_holdem(2, ranks=5)])
def test_sizes_are_known_before_anything_is_listed(game):
    rounds = range(game.rounds)
    assert [game.deck.count_hands(r) for r in rounds] == [
        game.boards(r).first_hand[-1] for r in rounds
    ]
    nodes = sum(len(game.histories(r)) for r in rounds)
    assert nodes == count_betting_nodes(game.players, game.raises, game.rounds)


def test_a_full_deck_has_the_known_numbers_of_hands():
    assert [flop_holdem().deck.count_hands(r) for r in range(2)] == [169, 1_286_792]
    assert [len(rhode_island().boards(r).cards) for r in range(3)] == [1, 13, 325]


@pytest.mark.parametrize(
    ("game", "layout", "fingerprint"),
    [
        (rhode_island(ranks=5, raises=2), "82e8394a368ade8b", "099bb72415c67630"),
        (flop_holdem(ranks=5), "49644f266b142cdc", "f78d6e36bab839de"),
    ],
)
def test_the_order_that_stored_tables_rely_on_stays(game, layout, fingerprint):
    digest = hashlib.sha256()
    for r in range(game.rounds):
        for order in game.boards(r).cards, game.boards(r).hand_of, game.betting(r).row:
            digest.update(order.astype("<i4").tobytes())
        digest.update(" ".join(game.histories(r)).encode())
    assert (digest.hexdigest()[:16], game.fingerprint[:16]) == (layout, fingerprint)


def test_weights_count_the_real_boards():
    game = flop_holdem(ranks=4)
    flops = list(combinations(range(16), 3))
    found = [game.deck.locate(flop, sorted(set(range(16)) - set(flop))[:2])[0] for flop in flops]
    assert np.bincount(found).tolist() == game.boards(1).weight.tolist()


@pytest.mark.parametrize(
    "settings",
    [
        {"players": 4},
        {"ranks": 14},
        {"ranks": 2},
        {"ranks": "many"},
        {"raises": -1},
        {"adversary": 3},
        {"adversary": [0, 1]},
        {"adversary": []},
    ],
)
def test_bad_settings_are_named(settings):
    with pytest.raises(UserError, match=next(iter(settings))):
        flop_holdem(**settings)


@pytest.mark.parametrize("raises", [9, 10**9])
def test_endless_betting_is_refused_at_once(raises):
    with pytest.raises(TooLargeError, match="raises"):
        rhode_island(raises=raises)


def test_the_fingerprint_follows_every_setting():
    changes = {}, {"players": 2}, {"ranks": 6}, {"raises": 2}, {"adversary": 1}
    games = [make(**change) for make in (rhode_island, flop_holdem) for change in changes]
    assert len({game.fingerprint for game in games}) == len(games)
    assert all(pickle.loads(pickle.dumps(game)).answers_to(game.fingerprint) for game in games)


@pytest.mark.parametrize("game", [rhode_island(raises=2), flop_holdem(players=2, ranks=6)])
def test_openspiel_accepts_the_game(game):
    pyspiel.random_sim_test(spiel_game(game), num_sims=5, serialize=False, verbose=False)


def test_a_hand_reads_as_it_was_played():
    state = spiel_game(rhode_island()).new_initial_state()
    for action in (*_cards("AsAh2c"), 1, 2, 1, 1, *_cards("Kd"), 1, 1, 2, 1, 0, *_cards("7h"), 2):
        state.apply_action(action)
    assert state.information_state_string(2) == "seat 2 2c|crcc/Kd:ccrcf/7h:r"
    with pytest.raises(UserError, match="not legal"):
        state.clone().apply_action(2)
    state = pickle.loads(pickle.dumps(state)).child(1)
    assert state.returns() == [70, -15, -55]
