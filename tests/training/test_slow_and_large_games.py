"""Set-up, iterations and scoring keep to the time and the memory. The clocks here are fake."""

import logging
import os
import signal
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from pubteam_rl import load_game
from pubteam_rl.algorithms.common.process_group import Context, ProcessGroup
from pubteam_rl.envs import probe
from pubteam_rl.envs import rollout_workers as actors_module
from pubteam_rl.envs import worker_process as workers
from pubteam_rl.envs.episodes import play_hands
from pubteam_rl.envs.rollout_workers import Actors
from pubteam_rl.policies.mixtures import UNIFORM
from pubteam_rl.simulators.openspiel import SpielSimulator
from pubteam_rl.training import responses
from pubteam_rl.training.config import default_settings, merged, parse_run
from pubteam_rl.training.simulated import set_up_simulated
from tests.simulated_runs import small_run

RANDOM = UNIFORM, UNIFORM


@pytest.fixture
def clock(monkeypatch):
    """Time passes only as hands are dealt: `per_hand` seconds for each, and any `pauses`."""
    clock = SimpleNamespace(now=0.0, per_hand=1.0, batches=[], pauses=[])
    fake, deal = (
        SimpleNamespace(monotonic=lambda: clock.now, thread_time=lambda: clock.now),
        SpielSimulator.deal,
    )

    def timed_deal(simulator, hands, seed):
        clock.now += hands * clock.per_hand + (clock.pauses.pop(0) if clock.pauses else 0)
        clock.batches.append(hands)
        return deal(simulator, hands, seed)

    monkeypatch.setattr(SpielSimulator, "deal", timed_deal)
    timed = "deadline", "env.simulated.probe", "games.console"
    for module in (*timed, "training.budget", "training.responses"):
        monkeypatch.setattr(f"pubteam_rl.{module}.time", fake)
    return clock


def set_up(game):
    settings = merged(
        default_settings("", "ppo"), {"train": {"threads": 1}, "algo": {"hidden": [8]}}
    )
    learner = set_up_simulated(parse_run(settings), game, ProcessGroup())[0]
    return learner, learner._shop.actors


@pytest.mark.parametrize(("algo", "per_hand"), [("ppo", 1), ("psro", 0.03), ("nfsp", 1)])
def test_a_slow_game_keeps_to_its_budget(algo, per_hand, clock, caplog):
    clock.per_hand = per_hand
    with caplog.at_level(logging.INFO):
        run = small_run(
            load_game("tiny_bridge"),
            algo,
            None,
            train__seconds=30,
            evaluation__hands=50_000,
            algo__choices=16_384,
        )
    hands = run.figures["evaluation_hands"]
    assert 20 < run.figures["seconds"] <= 30
    assert clock.now < 30 + 3 * 3 + 10  # three closing estimates, and the set-up
    assert hands == pytest.approx(3 / per_hand, abs=1)
    assert f"allows {hands} hands" in caplog.text
    assert "sized by time" in caplog.text


def test_many_slow_hands_are_all_played_with_news(clock, caplog):
    actors = Actors(load_game("tiny_bridge"))
    with caplog.at_level(logging.INFO):
        assert len(actors.payoffs(RANDOM, 44, seed=0)) == 44
    assert caplog.text.count("of 44") == 4


@pytest.mark.parametrize("pauses", [[], [60], [0, 5], [0, 0, 5]])
def test_an_ordinary_game_has_the_whole_probe_despite_a_pause(pauses, clock):
    clock.per_hand, clock.pauses = 1e-4, list(pauses)
    actors = Actors(load_game("tiny_bridge"))
    actors.step_seconds = 0
    hands = play_hands(actors.simulator, RANDOM, 256, 0, kept=(0, 1))
    assert (actors.payoff_mean, actors.payoff_scale) == (hands.payoffs.mean(), hands.payoffs.std())
    assert actors.hands_for(16_384) == round(16_384 * 256 / len(hands.choices))


def test_a_resumed_run_keeps_its_payoff_scale_on_a_slower_machine(clock):
    game, clock.per_hand = load_game("tiny_bridge"), 1e-4
    learner, before = set_up(game)
    state, clock.per_hand = learner.state_dict(), 1.0
    as_released = {key: value for key, value in state.items() if key != "probe"}
    for stored, hands in ((state, []), (as_released, [256])):
        learner, actors = set_up(game)
        assert actors.payoff_scale != before.payoff_scale
        clock.batches.clear()
        learner.load_state_dict(stored)
        assert (actors.payoff_mean, actors.payoff_scale) == before.probe[2:4]
        assert clock.batches == hands


def test_batches_and_iterations_are_sized_by_memory(clock, monkeypatch):
    clock.per_hand, room = 1e-4, 1e6
    for module in (probe, actors_module):
        monkeypatch.setattr(module, "BATCH_BYTES", room)
    actors = Actors(load_game("spades"))
    hands = actors.play(RANDOM, actors.hands_for(16_384), 0, kept=(0, 1))
    held = sum(8 * len(rows.column) for rows in (hands.choices.features, hands.hidden))
    assert room / 4 < held < room
    assert len(actors.payoffs(RANDOM, 60, seed=0)) == 60
    assert max(clock.batches) < 1.5 * len(hands.payoffs) < 30


def test_long_hands_shorten_the_probe(clock, monkeypatch):
    clock.per_hand = 0.5  # which is little for a thousand choices
    monkeypatch.setattr(probe, "BATCH_CHOICES", 2000)
    actors = Actors(load_game("openspiel", spec="chinese_checkers(players=3)"))
    assert max(clock.batches) * actors.choices_per_hand < 6000
    assert not actors.probe.is_slow


def test_a_response_learns_for_all_of_its_time(clock, monkeypatch):
    game, clock.per_hand = load_game("tiny_bridge"), 1e-4
    sides, actors, updates = small_run(game, "ppo", 1).strategy, Actors(game), []

    def improve(responder):
        updates.append(id(responder))
        clock.now += 1

    def trial_match(*_, **__):
        clock.now += 15
        return SimpleNamespace(value=0.0)

    monkeypatch.setattr(responses.Responder, "improve", improve)
    monkeypatch.setattr(responses, "estimate", trial_match)
    clock.now = 0.0
    responses.learn_response(actors, sides, 0, 60, Context())
    assert sorted(map(updates.count, set(updates))) == [9, 51]


def process_id(simulator, count, seed, ballast=b""):
    return os.getpid()


@pytest.mark.parametrize("ballast", [0, 10**7], ids=["awaited", "sent to"])
def test_the_others_take_over_from_a_frozen_worker(ballast, monkeypatch, caplog):
    game = load_game("tiny_bridge")
    actors = Actors(game, 2)
    own, other = actors._run(process_id, 2, 2, 0)
    os.kill(other, signal.SIGSTOP)
    monkeypatch.setattr(workers, "_PATIENCE", 0.05)
    assert actors._run(partial(process_id, ballast=bytes(ballast)), 2, 2, 0) == [own, own]
    assert "take over" in caplog.text
    with pytest.raises(ProcessLookupError):
        os.kill(other, 0)
    assert np.array_equal(actors.payoffs(RANDOM, 50, 1), Actors(game).payoffs(RANDOM, 50, 1))
