"""Poker with a real deck, through the Python API."""

import pickle
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from pubteam_rl import (
    TeamEnv,
    UserError,
    evaluate,
    export,
    load_game,
    load_run,
    load_team,
    match,
    show,
    train,
)
from pubteam_rl.evaluation.holdem import evaluate_holdem
from pubteam_rl.policies.holdem import uniform_strategy
from pubteam_rl.policies.holdem_reading import read_ranges
from pubteam_rl.reporting.summary import summary
from pubteam_rl.reporting.sweep_report import write_report
from pubteam_rl.storage.archive import read_state, write_state
from pubteam_rl.storage.run_folder import read_best
from pubteam_rl.storage.strategy_file import FORMAT, save_tables
from pubteam_rl.training.best import Best
from pubteam_rl.training.budget import Budget
from pubteam_rl.training.config import scoring_config
from pubteam_rl.training.history import History
from tests.commands import scores
from tests.holdem_enumeration import random_strategy

QUIET = {"wandb.mode": "disabled", "train.progress": False, "train.threads": 1}
NO_RESPONSE = {"evaluation.response_seconds": 0}
GAME = load_game("rhode_island", ranks=3)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep") / "signals"
    return folder, train(GAME, "solver", QUIET | {"train.iterations": 40}, folder)


def test_a_run_has_an_exact_guarantee_and_no_upper_bound(trained):
    folder, run = trained
    figures, scored = run.figures, evaluate(*load_run(folder), settings=NO_RESPONSE)
    assert figures["upper_bound"] is figures["exploitability"] is None
    assert (scored.lower_bound, scored.seat_values) == (
        figures["lower_bound"],
        figures["seat_values"],
    )
    assert figures["uniform_lower_bound"] == evaluate_holdem(uniform_strategy(GAME)).lower_bound
    rising = "uniform_lower_bound", "lower_bound", "team_value", "found_response_value"
    assert (np.diff([figures[key] for key in rising]) > 0).all()
    assert f"{figures['uniform_lower_bound']:.5f}" in summary(figures)
    assert len(run.strategy[0].signals) == 8
    assert (folder / "curves.png").exists()
    best = evaluate_holdem(load_run(folder / "best.npz")[1]).lower_bound
    assert best == read_best(folder)["lower_bound"] == max(r["lower_bound"] for r in run.history)


def test_the_best_guarantee_outlasts_a_dip(tmp_path):
    best = Best(SimpleNamespace(snapshot=str), tmp_path)
    for bound in (0.1, 0.3, 0.2):
        best.offer(bound, {"lower_bound": bound, "upper_bound": None, "exploitability": None})
    assert best.row["lower_bound"] == 0.3


@pytest.mark.parametrize(
    ("iterations", "seconds", "due"),
    [(1, 0.1, True), (1, 5, False), (50, 50, True), (50, 99, False)],
)
def test_a_slow_first_score_waits_and_never_overruns(iterations, seconds, due):
    budget = Budget(scoring_config({"train": {"seconds": 100}}).train)
    budget.restore(iterations, seconds)
    assert History(None, SimpleNamespace(cost=3.0), budget, 1.1, None).is_due() == due


def test_a_run_that_lost_its_end_resumes_to_the_same_figures(trained, tmp_path):
    folder = shutil.copytree(trained[0], tmp_path / "run")
    for name in ("checkpoint-0000000040.npz", "strategy.npz", "result.json", "best.json"):
        (folder / name).unlink()
    resumed = train(GAME, settings={"resume": str(folder)} | NO_RESPONSE)
    assert scores(resumed.figures) == scores(trained[1].figures)


def test_two_players_stop_at_a_target():
    game = load_game("flop_holdem", players=2, ranks=3)
    figures = train(game, "no_coordination", QUIET | {"train.target": 0.05}).figures
    assert figures["stopped_by"] == "target"
    assert figures["found_response_value"] == figures["upper_bound"] <= figures["lower_bound"] + 0.1
    assert "exploitability" in summary(figures)


def test_matches_between_strategies_are_exact(trained):
    folder, run = trained
    team, adversary = load_team(folder), load_team(folder, "adversary")
    for outcome in (match(team, adversary), match(adversary, pickle.loads(pickle.dumps(team)))):
        assert outcome.hands is None
        assert outcome.team_value == pytest.approx(run.figures["team_value"], abs=1e-6)
    assert match(team, "uniform").team_value > run.figures["team_value"] + 1
    played = match(team, adversary.bots(1), hands=200)
    assert abs(played.team_value - run.figures["team_value"]) < 2 * played.team_value_error


def test_a_report_compares_guarantees(trained, tmp_path):
    settings = QUIET | NO_RESPONSE | {"train.iterations": 3}
    train(GAME, "no_coordination", settings, tmp_path / "alone")
    text = write_report([trained[0], tmp_path], tmp_path / "report")
    assert f"{trained[1].figures['found_response_value']:.5f}" in text
    assert "not measured" in text
    assert "Cross-play" in text


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: train(GAME, "deep_cfr"), "real deck: use algo=signal_cfr, no_coordination"),
        (lambda s: train(GAME, "cfr"), "real deck: use algo=signal_cfr, no_coordination"),
        (lambda s: train(GAME, "signal_cfr", {"train.target": 0.1}), "none is proven"),
        (lambda s: train(GAME, "signal_cfr", {"train.seconds": None}), "none is proven"),
        (lambda s: train(load_game("flop_holdem", raises=3), "solver"), "GB.*policy=uniform"),
        (lambda s: export(GAME, s, "never.json"), "share the run's folder"),
        (lambda s: evaluate(load_game("rhode_island", ranks=4), s), "the strategy is for"),
        (lambda s: evaluate(GAME, None), "a pair of policies"),
        (lambda s: TeamEnv(GAME), "real deck"),
        (lambda s: show(GAME, s, "ccc"), "the round is over"),
        (lambda s: show(GAME, s, "ccc/c"), "as in ccc/As:ccc/Ah:"),
        (lambda s: show(GAME, s, "ccc/2s:"), "ranks QKA"),
        (lambda s: show(GAME, s, "ccc/As:ccc/As:"), "different cards"),
        (lambda s: show(GAME, s, "f"), "not a betting history"),
    ],
)
def test_what_cannot_work_is_refused(call, message):
    with pytest.raises(UserError, match=message):
        call(uniform_strategy(GAME))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda side: side["rounds"].pop(),
        lambda side: side["rounds"].reverse(),
        lambda side: side["rounds"][2].__setitem__(5, np.nan),
        lambda side: side["rounds"][1].fill(0.9),
        lambda side: side.update(rounds=[own.astype(np.float64) for own in side["rounds"]]),
        lambda side: side.update(signals=side["signals"][:4]),
        lambda side: side.update(signals=2 * side["signals"]),
        lambda side: side.update(signals=None),
    ],
)
def test_a_damaged_strategy_is_refused(spoil, trained, tmp_path):
    shutil.copy(trained[0] / "run.json", tmp_path)
    state = read_state(trained[0] / "strategy.npz", FORMAT)
    spoil(state["tables"]["team"])
    write_state(tmp_path / "strategy.npz", FORMAT, state)
    with pytest.raises(UserError, match="is damaged"):
        load_run(tmp_path)


def test_a_policy_with_no_table_is_stored_as_one(trained, tmp_path):
    shutil.copy(trained[0] / "run.json", tmp_path)
    strategy = random_strategy(GAME, 8)
    save_tables(tmp_path / "strategy.npz", strategy, (1, 1.0))
    assert evaluate_holdem(load_run(tmp_path)[1]) == evaluate_holdem(strategy)


def test_a_reading_is_what_the_bots_do_over_all_deals():
    strategy = random_strategy(GAME, 3)
    team, reading = load_team(strategy, game=GAME), read_ranges(strategy, "crcc/Kd:c")
    weights = np.zeros((12, 2))
    for own, partner in np.ndindex(12, 12):
        if len({own, partner, 5}) < 3:  # 5 is Kd
            continue
        other = min(set(range(12)) - {own, partner, 5})
        for signal, odds in enumerate(strategy[0].signals):
            state = team.new_hand(0)
            for action in (other, own, partner, 1, 2, 1, 1, 5, 1):
                if (seat := state.current_player()) in team.seats:
                    odds *= team.chances(signal, state, seat)[0][
                        state.legal_actions().index(action)
                    ]
                state.apply_action(action)
            weights[own] += odds * team.chances(signal, state, 1)[0]
    row = reading.infosets.index("Ad")
    assert reading.beliefs[1][row] == pytest.approx(weights[9].sum() / weights.sum(), abs=1e-6)
    assert reading.probabilities[row] == pytest.approx(weights[9] / weights[9].sum(), abs=1e-6)
    assert f"{reading.probabilities[row, 0]:.3f}" in show(GAME, strategy, "crcc/Kd:c")
