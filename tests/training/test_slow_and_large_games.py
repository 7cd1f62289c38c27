"""Set-up, iterations and scoring keep to the time and the memory. The clocks here are fake."""

import logging
import os
import signal
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from pubteam_rl import load_game
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.sampled.ppo import Ppo, PpoConfig
from pubteam_rl.core.schema import parse
from pubteam_rl.envs import probe, rollout_workers, worker_process
from pubteam_rl.envs.episodes import play_episodes
from pubteam_rl.envs.rollout_workers import RolloutWorkers
from pubteam_rl.policies.mixtures import UNIFORM
from pubteam_rl.simulators.openspiel import SpielSimulator
from pubteam_rl.training import responses
from pubteam_rl.training.config import default_settings
from tests.simulated_runs import small_run

pytestmark = pytest.mark.slow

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
    timed = "core.deadline", "envs.probe", "core.console"
    for module in (*timed, "training.budget", "training.responses"):
        monkeypatch.setattr(f"pubteam_rl.{module}.time", fake)
    return clock


def set_up():
    config = parse(PpoConfig, default_settings("", "ppo")["algo"] | {"hidden": [8]})
    learner = Ppo(load_game("tiny_bridge"), config, Context())
    return learner, learner.env.workers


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
    workers = RolloutWorkers(load_game("tiny_bridge"))
    with caplog.at_level(logging.INFO):
        assert len(workers.payoffs(RANDOM, 44, seed=0)) == 44
    assert caplog.text.count("of 44") == 4


@pytest.mark.parametrize("pauses", [[], [60], [0, 5], [0, 0, 5]])
def test_an_ordinary_game_has_the_whole_probe_despite_a_pause(pauses, clock):
    clock.per_hand, clock.pauses = 1e-4, list(pauses)
    workers = RolloutWorkers(load_game("tiny_bridge"))
    workers.step_seconds = 0
    hands = play_episodes(workers.simulator, RANDOM, 256, 0, kept=(0, 1))
    assert (workers.probe.payoff_mean, workers.probe.payoff_scale) == (
        hands.payoffs.mean(),
        hands.payoffs.std(),
    )
    assert workers.episodes_for(16_384) == round(16_384 * 256 / len(hands.decisions))


def test_a_resumed_run_keeps_its_payoff_scale_on_a_slower_machine(clock):
    clock.per_hand = 1e-4
    learner, before = set_up()
    state, clock.per_hand = learner.state_dict(), 1.0
    as_released = {key: value for key, value in state.items() if key != "probe"}
    for stored, hands in ((state, []), (as_released, [256])):
        learner, workers = set_up()
        assert workers.probe.payoff_scale != before.probe.payoff_scale
        clock.batches.clear()
        learner.load_state_dict(stored)
        assert (workers.probe.payoff_mean, workers.probe.payoff_scale) == before.probe[2:4]
        assert clock.batches == hands


def test_batches_and_iterations_are_sized_by_memory(clock, monkeypatch):
    clock.per_hand, room = 1e-4, 1e6
    for module in (probe, rollout_workers):
        monkeypatch.setattr(module, "BATCH_BYTES", room)
    workers = RolloutWorkers(load_game("spades", engine="openspiel"))
    hands = workers.play(RANDOM, workers.episodes_for(16_384), 0, kept=(0, 1))
    held = sum(8 * len(rows.column) for rows in (hands.decisions.observation, hands.hidden))
    assert room / 4 < held < room
    assert len(workers.payoffs(RANDOM, 60, seed=0)) == 60
    assert max(clock.batches) < 1.5 * len(hands.payoffs) < 30


def test_long_hands_shorten_the_probe(clock, monkeypatch):
    clock.per_hand = 0.5  # which is little for a thousand choices
    monkeypatch.setattr(probe, "BATCH_DECISIONS", 2000)
    workers = RolloutWorkers(load_game("openspiel", spec="chinese_checkers(players=3)"))
    assert max(clock.batches) * workers.probe.decisions_per_episode < 6000
    assert not workers.probe.is_slow


def test_a_response_learns_for_all_of_its_time(clock, monkeypatch):
    game, clock.per_hand = load_game("tiny_bridge"), 1e-4
    sides, updates = small_run(game, "ppo", 1).strategy, []

    def improve(responder):
        updates.append(id(responder))
        clock.now += 1

    def trial_match(*_, **__):
        clock.now += 15
        return SimpleNamespace(value=0.0)

    monkeypatch.setattr(responses.Responder, "advance", improve)
    monkeypatch.setattr(responses, "estimate", trial_match)
    clock.now = 0.0
    responses.learn_response(game, sides, 0, 60, Context())
    assert sorted(map(updates.count, set(updates))) == [9, 51]


def process_id(simulator, count, seed, ballast=b""):
    return os.getpid()


@pytest.mark.parametrize("ballast", [0, 10**7], ids=["awaited", "sent to"])
def test_the_others_take_over_from_a_frozen_worker(ballast, monkeypatch, caplog):
    game = load_game("tiny_bridge")
    workers = RolloutWorkers(game, 2)
    own, other = workers._run(process_id, 2, 2, 0)
    os.kill(other, signal.SIGSTOP)
    monkeypatch.setattr(worker_process, "_PATIENCE", 0.05)
    assert workers._run(partial(process_id, ballast=bytes(ballast)), 2, 2, 0) == [own, own]
    assert "take over" in caplog.text
    with pytest.raises(ProcessLookupError):
        os.kill(other, 0)
    assert np.array_equal(
        workers.payoffs(RANDOM, 50, 1), RolloutWorkers(game).payoffs(RANDOM, 50, 1)
    )
