import copy

import numpy as np
import pytest

from pubteam_rl import train
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.holdem import signal_cfr
from pubteam_rl.algorithms.tabular.holdem.no_coordination import (
    HoldemNoCoordination,
    NoCoordinationConfig,
)
from pubteam_rl.algorithms.tabular.holdem.signal_cfr import HoldemCfrConfig, HoldemSignalCfr
from pubteam_rl.core.errors import TooLargeError, UserError
from pubteam_rl.evaluation.holdem import evaluate_holdem, guarantee
from pubteam_rl.evaluation.holdem_response import found_response_value
from pubteam_rl.games.holdem import flop_holdem, rhode_island


def _solver(game, signals=8, seed=0, threads=1, buckets=None):
    context = Context(seed, threads=threads, rehearses=False)
    return HoldemSignalCfr(game, HoldemCfrConfig("", signals, buckets), context)


def _trained(solver, iterations):
    for _ in range(iterations):
        solver.advance()
    return solver


def _same(first, second):
    one, other = first.state_dict(), second.state_dict()
    return all(np.array_equal(one[key], other[key]) for key in one)


@pytest.mark.parametrize("game", [rhode_island(2, 4, raises=3), flop_holdem(2, 4, adversary=1)])
def test_two_players_reach_an_equilibrium(game):
    solver = _solver(game)
    assert evaluate_holdem(solver.strategy()).exploitability > 1
    assert evaluate_holdem(_trained(solver, 150).strategy()).exploitability < 0.05


@pytest.mark.parametrize("game", [rhode_island(ranks=4), flop_holdem(ranks=3)])
def test_signals_guarantee_more_than_no_coordination(game):
    strategy = _trained(_solver(game), 100).strategy()
    alone = guarantee(
        _trained(
            HoldemNoCoordination(game, NoCoordinationConfig("", None), Context()), 100
        ).strategy()[0]
    )
    found = evaluate_holdem(strategy)
    assert alone + 0.02 < found.lower_bound <= found.team_value
    assert found.team_value <= found_response_value(strategy, restarts=0) < found.lower_bound + 1


def test_threads_change_nothing_and_seeds_do():
    game = rhode_island(ranks=3)
    one, three, other = (
        _trained(_solver(game, 5, seed, threads), 40) for seed, threads in ((0, 1), (0, 3), (1, 1))
    )
    assert _same(one, three)
    assert not _same(one, other)


def test_a_resumed_run_goes_on_as_if_never_stopped():
    game = rhode_island(ranks=3)
    whole, resumed = _trained(_solver(game), 35), _solver(game, seed=7)
    resumed.load_state_dict(copy.deepcopy(whole.state_dict()))
    whole.strategy()
    assert _same(_trained(whole, 5), _trained(resumed, 5))


@pytest.mark.parametrize("spoil", [lambda a: a[1:], lambda a: a * np.nan, lambda a: a - 1, list])
def test_a_damaged_checkpoint_is_refused(spoil):
    solver = _solver(rhode_island(ranks=2))
    state = solver.state_dict()
    with pytest.raises(ValueError, match="team_average_2"):
        solver.load_state_dict(state | {"team_average_2": spoil(state["team_average_2"])})


@pytest.mark.parametrize(
    ("game", "advice"), [(rhode_island(raises=2), "game.raises=1"), (flop_holdem(), "game.ranks=")]
)
def test_tables_that_cannot_fit_are_refused_before_any_board_is_listed(game, advice, monkeypatch):
    monkeypatch.setattr(signal_cfr, "usable_memory", lambda: 2 * 10**9)
    with pytest.raises(
        TooLargeError, match=rf"would need [\d.]+ GB .* fit with {advice}.*algo.buckets"
    ):
        _solver(game)
    assert "boards" not in vars(game.deck)


def test_a_bad_number_of_signals_is_refused():
    with pytest.raises(UserError, match=r"algo\.signals"):
        train(rhode_island(ranks=2), "signal_cfr", {"algo.signals": 0})
