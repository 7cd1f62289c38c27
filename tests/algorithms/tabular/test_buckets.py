import copy
import shutil
from itertools import product

import numpy as np
import pytest

from pubteam_rl import load_run, train
from pubteam_rl.algorithms.tabular.holdem import abstraction, bucketed
from pubteam_rl.algorithms.tabular.holdem.abstraction import find_buckets
from pubteam_rl.core.errors import TooLargeError, UserError
from pubteam_rl.evaluation.holdem import guarantee
from pubteam_rl.games.holdem import flop_holdem, rhode_island
from pubteam_rl.games.holdem.cards import strengths
from pubteam_rl.policies.holdem import TablePolicy
from pubteam_rl.ranges.equity import GROUPS, equities
from pubteam_rl.ranges.records import LEARN, Request
from pubteam_rl.ranges.tables import Table
from pubteam_rl.storage.archive import read_state, write_state
from pubteam_rl.storage.strategy_file import FORMAT
from tests.algorithms.tabular.test_holdem import _same, _solver, _trained
from tests.storage.test_stored import BUCKETS, STORED

GAMES = [rhode_island(ranks=4, adversary=1), flop_holdem(ranks=3, adversary=2)]


@pytest.mark.parametrize("game", GAMES)
def test_equities_agree_with_a_count_of_showdowns(game):
    last, deck = game.rounds - 1, game.deck
    groups = np.arange(deck.count_hands(0)) % 3
    found, boards = equities(game, groups), game.boards(last)
    for board in range(0, len(boards.cards), 5):
        free = np.flatnonzero(boards.hand_of[board] >= 0)
        held = deck.holdings[free]
        worth = strengths(
            np.hstack([held, np.tile(boards.cards[board], (len(held), 1))]), game.ranks
        )
        apart = (held[:, None, :, None] != held[None, :, None, :]).all(axis=(2, 3))
        met = apart[:, :, None] * np.eye(GROUPS)[groups[game.boards(0).hand_of[0, free]]]
        won = np.einsum("ij,ijg->ig", (1 + np.sign(worth[:, None] - worth)) / 2, met)
        own = found[boards.first_hand[board] + boards.hand_of[board, free]]
        assert own * met.sum(axis=1) == pytest.approx(won, abs=1e-4)


@pytest.mark.parametrize("game", GAMES)
def test_a_bucketed_policy_has_the_guarantee_of_its_table(game):
    policy = _trained(_solver(game, buckets=5), 10).strategy()[0]
    table = Table(game, 0, 8)
    for round_ in range(game.rounds):
        first, buckets = game.boards(round_).first_hand, policy.table.buckets[round_]
        for board in range(len(first) - 1):
            for hand, bucket in enumerate(buckets[first[board] : first[board + 1]]):
                table.block(round_, board)[:, hand] = policy.table.by_bucket(round_)[:, bucket]
    assert len(set(buckets)) == 5
    assert guarantee(policy) == guarantee(TablePolicy(table, policy.signals))


@pytest.mark.parametrize("game", GAMES)
def test_a_bucket_for_each_hand_trains_as_the_whole_table_does(game, caplog):
    pooled, whole = _solver(game, buckets=10**9), _solver(game)
    assert "a bucket of its own" in caplog.text
    for round_ in range(game.rounds):  # the same first regrets, in the other order
        first = game.boards(round_).first_hand
        for board in range(len(first) - 1):
            given = whole._tables.regrets[0].block(round_, board)
            pooled._tables.regrets[0].by_bucket(round_)[:, first[board] : first[board + 1]] = given
    # One iteration only: later, rounding decides between actions that are equally good.
    assert pooled.advance() == pytest.approx(whole.advance(), abs=1e-4)
    for kind, side, round_ in product(("regrets", "average"), (0, 1), range(game.rounds)):
        found, expected = (getattr(each._tables, kind)[side] for each in (pooled, whole))
        boards = range(len(game.boards(round_).cards))
        most = expected.rounds[round_].max()
        assert np.allclose(found.on(round_, boards), expected.on(round_, boards), atol=1e-4 * most)


def _sample_boards(monkeypatch, boards):
    monkeypatch.setattr(bucketed, "_MOST_WORK", 0)
    monkeypatch.setattr(bucketed, "_SAMPLED_BOARDS", boards)


@pytest.mark.parametrize("game", GAMES)
def test_a_round_of_samples_has_the_value_of_all_boards(game, monkeypatch):
    def value(iteration):
        solver = _solver(game, buckets=5)
        request = Request(game.adversary, game.adversary, LEARN)
        return solver._tables.learn(1, request, np.full(8, 1 / 8), iteration).mean()

    whole, family = value(1), game.boards(game.rounds - 1).first_board[1]
    _sample_boards(monkeypatch, 1)
    sampled = [value(1 + k) for k in range(family)]
    assert np.std(sampled) > 0.01
    assert np.mean(sampled) == pytest.approx(whole, abs=1e-4)


def test_sampled_boards_learn(monkeypatch):
    game = rhode_island(ranks=4)
    early = guarantee(_trained(_solver(game, buckets=30), 15).strategy()[0])
    _sample_boards(monkeypatch, 8)
    assert guarantee(_trained(_solver(game, buckets=30), 150).strategy()[0]) > early


def test_an_earlier_round_that_would_not_fit_gets_buckets_too(monkeypatch):
    game = rhode_island(ranks=4)
    monkeypatch.setattr(bucketed, "_MOST_ENTRIES", 1000)
    solver = _solver(game, buckets=10)
    untrained, policy = guarantee(solver.strategy()[0]), _trained(solver, 30).strategy()[0]
    assert [len(set(buckets)) for buckets in policy.table.buckets] == [4, 10, 10]
    assert guarantee(policy) > untrained + 10


@pytest.mark.parametrize("game", GAMES)
def test_neither_threads_nor_a_resume_change_a_sampled_run(game, monkeypatch):
    _sample_boards(monkeypatch, 5)
    whole = _trained(_solver(game, buckets=6, seed=1), 35)
    stopped = _trained(_solver(game, buckets=6, seed=1, threads=3), 31)
    resumed = _solver(game, buckets=6, seed=1)
    resumed.load_state_dict(copy.deepcopy(stopped.state_dict()))
    assert _same(whole, _trained(resumed, 4))
    assert not _same(whole, _trained(_solver(game, buckets=6, seed=2), 35))


def test_a_resumed_run_keeps_the_buckets_that_it_was_trained_on(monkeypatch):
    game = rhode_island(ranks=3)
    first = _trained(_solver(game, buckets=6), 3)
    monkeypatch.setattr(bucketed, "find_buckets", lambda *given: find_buckets(*given)[::-1].copy())
    resumed = _solver(game, buckets=6)
    resumed.load_state_dict(copy.deepcopy(first.state_dict()))
    assert _same(_trained(first, 2), _trained(resumed, 2))
    with pytest.raises(ValueError, match="buckets_2"):
        resumed.load_state_dict(
            first.state_dict() | {"team_buckets_2": first.state_dict()["team_buckets_2"] + 1}
        )


def test_buckets_are_cached_and_a_damaged_cache_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setenv("PUBTEAM_CACHE", str(tmp_path))
    game = rhode_island(ranks=3)
    buckets = find_buckets(game, 2, 4)
    (path,) = tmp_path.glob("*/*")
    path.write_bytes(path.read_bytes()[:-9])
    assert np.array_equal(find_buckets(game, 2, 4), buckets)
    monkeypatch.setattr(abstraction, "_cluster", None)
    assert np.array_equal(find_buckets(game, 2, 4), buckets)


@pytest.mark.parametrize("buckets", [0, -1])
def test_no_buckets_are_refused(buckets):
    with pytest.raises(UserError, match=r"algo\.buckets must be at least 1"):
        train(rhode_island(ranks=2), "signal_cfr", {"algo.buckets": buckets})


def test_buckets_that_cannot_fit_are_refused_before_any_board_is_listed(monkeypatch):
    monkeypatch.setattr(bucketed, "usable_memory", lambda: 2 * 10**9)
    game = flop_holdem()
    with pytest.raises(TooLargeError, match=r"would need [\d.]+ GB .* algo\.buckets"):
        _solver(game, buckets=10**6)
    assert "boards" not in vars(game.deck)


@pytest.mark.parametrize("spoil", [lambda a: a - 1, lambda a: a + 1, lambda a: a[1:], np.float32])
def test_a_run_stores_its_buckets_and_damaged_ones_are_refused(spoil, tmp_path):
    folder = shutil.copytree(STORED / BUCKETS, tmp_path / "run")
    state = read_state(folder / "strategy.npz", FORMAT)
    buckets = state["tables"]["team"]["buckets"]
    buckets[2] = spoil(buckets[2])
    write_state(folder / "strategy.npz", FORMAT, state)
    with pytest.raises(UserError, match="is damaged"):
        load_run(folder)


@pytest.mark.slow
def test_signals_guarantee_more_than_the_same_buckets_without_coordination():
    settings = {"algo.buckets": 8, "train.iterations": 60, "evaluation.response_seconds": 0}
    with_signals, without = (
        train(GAMES[0], algo, settings | {"train.progress": False}).figures["lower_bound"]
        for algo in ("signal_cfr", "no_coordination")
    )
    assert with_signals > without + 0.02
