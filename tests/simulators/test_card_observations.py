"""Observations leak nothing, lose no public fact, and do not depend on names of suits or seats."""

from itertools import islice, permutations

import numpy as np
import pytest

from pubteam_rl.evaluation.opponents.players import rules_player
from pubteam_rl.simulators.compiled.dou_dizhu import observation as dou_dizhu
from pubteam_rl.simulators.compiled.euchre import observation as euchre
from pubteam_rl.simulators.compiled.spades import observation as spades
from tests.simulators.cards import NAMES, decisions, entries, given, load, redealt, replay


def twins(name, most=250):
    (game, spiel), rng = load(name), np.random.default_rng(0)
    states = list(islice(decisions(game, spiel, 40), 0, 3 * most, 3))
    histories = [s.history() for s in states], [redealt(game, s, rng, 6) for s in states]
    return game, *(np.concatenate([game.from_history(h) for h in part]) for part in histories)


@pytest.mark.parametrize("name", NAMES)
def test_hidden_cards_change_nothing_that_a_seat_is_given_or_that_the_rules_do(name, monkeypatch):
    game, states, others = twins(name)
    assert (states != others).any(axis=1).mean() > 0.6
    assert given(game, states) == given(game, others)
    assert (rules_player(game)(states) == rules_player(game)(others)).all()
    monkeypatch.setattr(game, "observe", game.hidden)  # a leaky encoder must fail the same test
    assert given(game, states) != given(game, others)


def group(game, module, states, name):
    columns = module.OBSERVATION.columns[name]
    return [c - columns.start for c in game.observe(states).column.tolist() if c in columns]


def euchre_images(history):
    """Yield the history under each renaming of suits that keeps colours together, and of seats."""
    for turn, suits in enumerate(p for p in permutations(range(4)) if p[0] + p[3] == 3):
        cards = [card - card % 4 + suits[card % 4] for card in range(24)]
        moves = [*cards, 24, *(25 + suit for suit in suits), 29, 30]
        yield [(history[0] + turn) % 4, *(moves[move] for move in history[1:])]


def spades_images(history):
    for suits in permutations(range(3)):
        yield [13 * suits[m // 13] + m % 13 if m < 39 else m for m in history]


def dou_dizhu_images(history):
    for turn in range(3):
        cards = np.roll(np.reshape(history[1:52], (17, 3)), turn, axis=1).ravel() - 51
        cards = 51 + np.where(cards < 52, (cards + 13 * turn) % 52, cards)
        yield [history[0] - history[0] % 3 + (history[0] + turn) % 3, *cards, *history[52:]]


IMAGES = {"euchre": euchre_images, "spades": spades_images, "dou_dizhu": dou_dizhu_images}


@pytest.mark.parametrize("name", NAMES)
def test_symmetric_decisions_look_the_same(name):
    game, spiel = load(name)
    for state in islice(decisions(game, spiel, 30), 0, 450, 2):
        images = game.after(np.array(list(IMAGES[game.name](state.history()))))
        assert len(np.unique(images, axis=0)) > 2
        assert len({given(game, image[None]) for image in images}) == 1


@pytest.mark.parametrize("name", NAMES[:2])
def test_euchres_observation_tells_apart_all_that_a_seat_can(name):
    """From one deal, lines of play differ in single facts: a lone hand, a discard, an order."""
    (game, spiel), rng, known = load(name), np.random.default_rng(0), {}
    deal = game.shuffle(1, rng)[0].tolist()
    for line in range(500):
        state = replay(spiel, deal + [24] * (line % 2 * 4))
        while not state.is_terminal():
            me, legal = state.current_player(), state.legal_actions()
            moves = [m for m in state.history()[22:] if me == deal[0] or m != state.discard()]
            if len(legal) > 1:
                assert (
                    known.setdefault(entries(game.observe(game.from_state(state))), moves) == moves
                )
            state.apply_action(legal[rng.integers(min(len(legal), 2))])
    assert len(known) > 1500


def test_euchres_worked_out_facts():
    game, spiel = load("euchre")
    for state in decisions(game, spiel, 40):
        states, me = game.from_state(state), state.current_player()
        if group(game, euchre, states, "phase") != [4]:
            continue
        out = [(seat - me) % 4 for seat in range(4) if not state.active_players()[seat]]
        assert group(game, euchre, states, "sitting_out") == out
        assert set(group(game, euchre, states, "hand")) >= set(game.legal(states).column)
        if group(game, euchre, states, "trick"):
            trick, actions = state.current_trick_index(), game.legal(states).column
            moves = game.to_spiel(states.repeat(len(actions), axis=0), actions)
            wins = [state.child(move).tricks()[trick].winner() == me for move in moves]
            assert group(game, euchre, states, "winners") == actions[wins].tolist()


def test_spades_observation_holds_the_bids_the_tricks_and_who_played_each_card():
    game, spiel = load("spades")
    for state in decisions(game, spiel, 6):
        states, me = game.from_state(state), state.current_player()
        moves = [((m.player - me) % 4, m.action) for m in state.full_history()[52:]]
        bids = sorted(14 * seat + bid - 52 for seat, bid in moves[:4])
        assert group(game, spades, states, "bids") == bids
        if len(moves) < 5:
            continue
        past, trick = moves[4 : len(moves) // 4 * 4], moves[len(moves) // 4 * 4 :]
        hand = sorted(set(state.history()[me:52:4]) - {card for _, card in moves})
        live = sorted(set(range(52)) - {card for _, card in past})
        place = {c: sum(c < other < c - c % 13 + 13 for other in live) for c in live}
        readings = [
            [
                sorted(52 * seat + suits[c // 13] + c % 13 for seat, c in past),
                sorted(52 * (seat - 1) + suits[c // 13] + place[c] for seat, c in trick),
                sorted(suits[c // 13] + place[c] for c in hand),
            ]
            for suits in [(*order, 39) for order in permutations((0, 13, 26))]
        ]
        assert [group(game, spades, states, k) for k in ("past", "trick", "hand")] in readings
        won = np.roll([*map(int, str(state).split()[-4:])], -me)
        assert group(game, spades, states, "won") == (13 * np.arange(4) + won).tolist()


def test_dou_dizhus_observation_holds_the_auction_the_trick_and_each_seats_cards():
    game, spiel = load("dou_dizhu")

    def ranks(move):
        name = state.action_to_string(0, move).replace("(BWJ)", "B").replace("(CJ)", "R")
        return ["3456789TJQKA2BR".index(c) for c in name if c != "-"] if move else []

    def columns(*hands):
        counts = np.concatenate([np.bincount(np.array(h, int), minlength=15) for h in hands])
        return [4 * k + n - 1 for k, n in enumerate(counts) if n]

    for state in decisions(game, spiel, 12):
        states, me = game.from_state(state), state.current_player()
        moves = [((m.player - me) % 3, m.action) for m in state.full_history()[52:]]
        bids = [(seat, move) for seat, move in moves if 0 < move < 4]
        assert group(game, dou_dizhu, states, "bids") == sorted(3 * s + b - 1 for s, b in bids)
        plays = [(seat, move) for seat, move in moves if move >= 4]
        if not plays:
            continue
        landlord, holder = bids[-1][0], plays[-1][0]
        assert group(game, dou_dizhu, states, "position") == [3 * landlord + holder]
        played = [[r for s, move in plays if s == seat for r in ranks(move)] for seat in (1, 2)]
        assert group(game, dou_dizhu, states, "played") == columns(*played)
        left = [17 + 3 * (landlord == seat) - len(played[seat - 1]) for seat in (1, 2)]
        assert sorted(c % 21 for c in group(game, dou_dizhu, states, "sizes")) == sorted(left)
        assert group(game, dou_dizhu, states, "last") == columns(
            *(ranks(move) if move >= 4 else [] for _, move in moves[-2:])
        )
        hand = [c // 4 for c in group(game, dou_dizhu, states, "hand") for _ in range(c % 4 + 1)]
        features, left = game.action_features(states, game.legal(states)), dou_dizhu.ACTION.columns
        for k, move in enumerate(state.legal_actions()):
            rest, row = list(hand), features.span(k, k + 1).column.tolist()
            for rank in ranks(move):
                rest.remove(rank)
            assert [c - left["left"].start for c in row if c in left["left"]] == columns(rest)
