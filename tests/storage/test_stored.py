"""What each release stored still opens. The samples are never made anew."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from pubteam_rl import UserError, evaluate, load_export, load_run, load_team, match, train
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.envs.rollout_workers import RolloutWorkers
from pubteam_rl.evaluation.estimates import estimate
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.reporting.cross_play import cross_play
from pubteam_rl.storage.archive import read_state, write_state
from pubteam_rl.storage.run_folder import read_metrics, read_settings
from pubteam_rl.storage.strategy_file import FORMAT, read_strategy_file
from pubteam_rl.training.responses import Responder
from tests.commands import result, scores

STORED = Path(__file__).parents[1] / "stored"
RUNS = sorted(str(path.parent.relative_to(STORED)) for path in STORED.rglob("run.json"))
BLIND = "format-3/ppo_euchre", "format-3/nfsp_spades"  # their networks get no public moves
SEEING = "format-3/ppo_euchre_moves"
REAL_DECK = "format-3/signal_cfr_rhode_island"
BUCKETS = "format-3/signal_cfr_buckets"
COMPILED = "format-3/ppo_spades_compiled"
UNLISTED = "format-3/ppo_unlisted", *BLIND, SEEING, COMPILED
RUNS = [name for name in RUNS if name not in (*UNLISTED, REAL_DECK, BUCKETS)]


def resume(name, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / "run")
    game = load_run(folder)[0]
    return folder, train(game, settings={"resume": str(folder), "train.iterations": 4})


@pytest.mark.parametrize("name", RUNS)
def test_a_stored_run_is_scored_the_same_and_goes_on(name, tmp_path):
    stated, (game, strategy) = result(STORED / name), load_run(STORED / name)
    limits = read_settings(STORED / name)["evaluation"]
    scored = Evaluator(game, limits["max_dag_edges"]).evaluate(strategy, limits["proof_seconds"])
    assert scored.lower_bound == pytest.approx(stated["lower_bound"], abs=1e-12)
    assert scored.upper_bound == pytest.approx(stated["upper_bound"], abs=1e-12)
    assert read_strategy_file(STORED / name).work == (stated["iterations"], stated["seconds"])
    history = resume(name, tmp_path)[1].history
    # A closing proof is no part of a run that goes on.
    kept = 5 if stated["upper_bound_method"] == "exact" else 3
    assert scores(history[1])[:kept] == scores(stated)[:kept]
    assert history[-1]["iterations"] == 4


def test_a_stored_run_with_a_real_deck_is_scored_the_same_and_goes_on(tmp_path):
    stated = result(STORED / REAL_DECK)
    scored = evaluate(*load_run(STORED / REAL_DECK), settings={"evaluation.response_seconds": 0})
    assert scored.lower_bound == pytest.approx(stated["lower_bound"], abs=1e-5)
    assert scored.seat_values == pytest.approx(stated["seat_values"], abs=1e-5)
    history = resume(REAL_DECK, tmp_path)[1].history
    assert scores(history[1]) == scores(stated)
    assert history[-1]["iterations"] == 4
    assert history[-1]["lower_bound"] == pytest.approx(-8.7599, abs=1e-2)  # as when it was stored


def test_stored_buckets_are_scored_the_same_and_go_on(tmp_path):
    stated = result(STORED / BUCKETS)
    game, strategy = load_run(STORED / BUCKETS)
    scored = evaluate(game, strategy, settings={"evaluation.response_seconds": 0})
    assert scored.lower_bound == pytest.approx(stated["lower_bound"], abs=1e-5)
    assert scored.seat_values == pytest.approx(stated["seat_values"], abs=1e-5)
    run = resume(BUCKETS, tmp_path)[1]
    assert run.history[-1]["iterations"] == 4
    assert run.history[-1]["lower_bound"] == pytest.approx(-9.1461, abs=1e-2)  # as when stored
    assert list(run.strategy[0].table.buckets[2]) == list(strategy[0].table.buckets[2])


@pytest.mark.parametrize("name", UNLISTED)
def test_stored_networks_play_as_they_did_and_go_on(name, tmp_path, caplog):
    stated, played = result(STORED / name), match(load_team(STORED / name), "uniform", 200)
    assert played.team_value == pytest.approx(stated["value_against_uniform"])
    folder, run = resume(name, tmp_path)
    scored = [1, 2, 3, 4] if name == UNLISTED[0] else [1, 4]  # by each run's own schedule
    assert [row["iterations"] for row in run.history] == scored
    for row, stored in zip(run.history, read_metrics(STORED / name), strict=False):
        assert (
            row["iterations"] != stored["iterations"] or row["team_value"] == stored["team_value"]
        )
    before, after = (load_run(f)[1][0].policies[0].network.shape for f in (STORED / name, folder))
    assert before == after
    assert ("cannot see the public moves" in caplog.text) == (name in BLIND)


def test_networks_with_and_without_the_public_moves_meet(monkeypatch):
    monkeypatch.setattr("pubteam_rl.reporting.cross_play.HANDS", 100)
    runs = {"old": [STORED / BLIND[0]], "new": [STORED / SEEING]}
    old, new = load_team(*runs["old"]), load_team(*runs["new"], "adversary")
    batched, by_bots = match(old, new, 400), match(old, new.bots(0), 100)
    gap = abs(batched.team_value - by_bots.team_value)
    assert gap < 1.5 * (batched.team_value_error + by_bots.team_value_error)
    assert np.shape(cross_play(runs)) == (2, 2)


@pytest.mark.parametrize("from_own", [False, True])
def test_a_response_is_learned_against_networks_without_the_public_moves(from_own):
    game, sides = load_run(STORED / BLIND[0])
    workers, own = RolloutWorkers(game), sides[0].policies[0]
    responder = Responder(game, sides, 0, Context(), own.network if from_own else None)
    before = estimate(workers, responder.strategy(), 2000, 0)
    for _ in range(4):
        responder.advance()
    assert estimate(workers, responder.strategy(), 2000, 0).value > before.value
    inputs = responder.strategy()[0].policies[0].network.shape.inputs
    assert inputs == (own.network.shape.inputs if from_own else workers.simulator.features)


def test_networks_with_a_later_input_are_refused(tmp_path):
    folder = shutil.copytree(STORED / SEEING, tmp_path / "run")
    state = read_state(folder / "strategy.npz", FORMAT)
    write_state(folder / "strategy.npz", FORMAT, state | {"input_version": 4})
    with pytest.raises(UserError, match="later release"):
        load_run(folder)


def test_a_reservoir_of_format_1_goes_on_as_one_of_format_2(tmp_path):
    old, new = (resume(f"format-{n}/deep_cfr_reservoir", tmp_path / n)[1] for n in "12")
    assert scores(old.figures) == scores(new.figures)


@pytest.mark.parametrize(
    ("algo", "implied"),
    [
        ("deep_cfr", {"weight_decay": 0, "leak": 0, "off_path_decay": None}),
        ("deep_cfr", {"feedback": 0, "lengthen_adam_memory": False}),
        ("nfsp", {"smoothing": 0, "leak": 0, "anticipation_decay": None}),
    ],
)
def test_a_run_goes_on_without_what_it_predates(algo, implied, tmp_path):
    settings = read_settings(resume(f"format-1/{algo}", tmp_path)[0])["algo"]
    assert {key: settings[key] for key in implied} == implied


def test_a_stored_export_of_format_1_still_opens():
    scored = evaluate(*load_export(STORED / "format-1/export.json"))
    assert [scored.lower_bound, scored.upper_bound] == pytest.approx([5 / 132] * 2)
