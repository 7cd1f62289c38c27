import copy

import numpy as np
import pytest

from pubteam_rl.algorithms.tabular.holdem import abstraction, bucket_cfr
from pubteam_rl.algorithms.tabular.holdem.abstraction import find_buckets
from pubteam_rl.algorithms.tabular.holdem.bucket_cfr import HoldemBucketCfr
from pubteam_rl.algorithms.tabular.holdem.signal_cfr import HoldemSignalCfr
from pubteam_rl.core.errors import TooLargeError, UserError
from pubteam_rl.evaluation.holdem import guarantee
from pubteam_rl.games.holdem import flop_holdem, rhode_island
from pubteam_rl.games.holdem.cards import strengths
from pubteam_rl.policies.holdem import TablePolicy
from pubteam_rl.ranges.equity import GROUPS, equities
from pubteam_rl.ranges.tables import Table
from tests.holdem.test_solvers import _same, _trained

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
    policy = _trained(HoldemBucketCfr(game, 5), 10).strategy()[0]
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
    bucketed, whole = HoldemBucketCfr(game, 10**9), HoldemSignalCfr(game)
    assert "a bucket of its own" in caplog.text
    for round_ in range(game.rounds):  # the same first regrets, in the other order
        first = game.boards(round_).first_hand
        for board in range(len(first) - 1):
            given = whole._regrets[0].block(round_, board)
            bucketed._regrets[0].by_bucket(round_)[:, first[board] : first[board + 1]] = given
    for _ in range(3):
        assert bucketed.advance() == pytest.approx(whole.advance(), abs=2e-3)
    assert guarantee(bucketed.strategy()[0]) == pytest.approx(
        guarantee(whole.strategy()[0]), abs=0.02
    )


def test_sampled_boards_learn_nearly_as_much_as_all_of_them():
    game = rhode_island(ranks=4)
    untrained = guarantee(HoldemBucketCfr(game, 30).strategy()[0])
    whole = guarantee(_trained(HoldemBucketCfr(game, 30), 50).strategy()[0])
    sampled = guarantee(_trained(HoldemBucketCfr(game, 30, boards=2), 200).strategy()[0])
    assert untrained + 10 < whole < sampled + 0.3


def test_an_earlier_round_that_would_not_fit_gets_buckets_too(monkeypatch):
    game = rhode_island(ranks=4)
    monkeypatch.setattr(bucket_cfr, "_MOST_ENTRIES", 1000)
    solver = HoldemBucketCfr(game, 10)
    untrained, policy = guarantee(solver.strategy()[0]), _trained(solver, 30).strategy()[0]
    assert [len(set(buckets)) for buckets in policy.table.buckets] == [4, 10, 10]
    assert guarantee(policy) > untrained + 10


@pytest.mark.parametrize("game", GAMES)
def test_neither_threads_nor_a_resume_change_a_sampled_run(game):
    whole = _trained(HoldemBucketCfr(game, 6, seed=1, boards=2), 35)
    stopped = _trained(HoldemBucketCfr(game, 6, seed=1, threads=3, boards=2), 31)
    resumed = HoldemBucketCfr(game, 6, seed=1, boards=2)
    resumed.load_state_dict(copy.deepcopy(stopped.state_dict()))
    assert _same(whole, _trained(resumed, 4))
    assert not _same(whole, _trained(HoldemBucketCfr(game, 6, seed=2, boards=2), 35))


def test_a_resumed_run_keeps_the_buckets_that_it_was_trained_on(monkeypatch):
    game = rhode_island(ranks=3)
    first = _trained(HoldemBucketCfr(game, 6), 3)
    monkeypatch.setattr(
        bucket_cfr, "find_buckets", lambda *given: find_buckets(*given)[::-1].copy()
    )
    resumed = HoldemBucketCfr(game, 6)
    resumed.load_state_dict(copy.deepcopy(first.state_dict()))
    assert _same(_trained(first, 2), _trained(resumed, 2))
    with pytest.raises(ValueError, match="buckets_2"):
        resumed.load_state_dict(
            first.state_dict() | {"buckets_2": first.state_dict()["buckets_2"] + 1}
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
        HoldemBucketCfr(rhode_island(ranks=2), buckets)


def test_buckets_that_cannot_fit_are_refused_before_any_board_is_listed(monkeypatch):
    monkeypatch.setattr(bucket_cfr, "usable_memory", lambda: 2 * 10**9)
    game = flop_holdem()
    with pytest.raises(TooLargeError, match=r"would need [\d.]+ GB .* algo\.buckets"):
        HoldemBucketCfr(game, 10**6)
    assert "boards" not in vars(game.deck)
