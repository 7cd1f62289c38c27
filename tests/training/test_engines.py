"""The card games on their compiled engines, beside OpenSpiel's, and a user's batched game."""

import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import torch

from examples.batched_game import HighCard
from pubteam_rl import (
    TeamEnv,
    TorchPolicy,
    UserError,
    load_game,
    load_networks,
    load_run,
    load_team,
    match,
    train,
)
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.envs.episodes import play_episodes
from pubteam_rl.games.custom import game_from_settings
from pubteam_rl.models.seat_network import SeatNetwork, Shape
from pubteam_rl.models.seat_policy import greedy
from pubteam_rl.policies.mixtures import UNIFORM, Mixture, Scripted, input_size
from pubteam_rl.simulators import simulator_for
from pubteam_rl.simulators.compiled.euchre.game import Euchre
from pubteam_rl.training.responses import learn_response
from tests.simulated_runs import LEARNERS, small_run

STORED = Path(__file__).parents[1] / "stored" / "format-3"
GAMES = "euchre", "spades", "dou_dizhu"


def decided(game, signals=1):
    """Return a random network that always plays its best action."""
    env = TeamEnv(game, signals)
    simulator = env.workers.simulator
    sizes = input_size(simulator, signals), env.num_actions, [16], None, simulator.action_features
    network = SeatNetwork(Shape(*sizes), 3)
    for weight in network.parameters():
        torch.nn.init.normal_(weight, std=0.3, generator=torch.Generator().manual_seed(0))
    return Mixture.of(TorchPolicy(network, env).frozen(greedy))


def last_legal(game, _):
    return lambda states: (legal := game.legal(states)).column[legal.first[1:] - 1]


def test_the_engine_follows_the_game(caplog):
    spec = "euchre(allow_lone_defender=True)"
    assert load_game("openspiel", spec=spec, adversary=[0, 2]).settings["engine"] == "compiled"
    assert load_game("euchre", engine="openspiel").fingerprint == load_game("euchre").fingerprint
    assert not caplog.text
    assert load_game("euchre", adversary=0).settings["engine"] == "openspiel"
    assert "OpenSpiel plays this euchre" in caplog.text
    for cause, name, settings in (
        ("cannot play this euchre", "euchre", {"adversary": 0, "engine": "compiled"}),
        ("game.engine must be one of", "spades", {"engine": "fast"}),
        ("game.payoff=margin is for", "openspiel", {"spec": "kuhn_poker", "payoff": "margin"}),
    ):
        with pytest.raises(UserError, match=cause):
            load_game(name, **settings)


@pytest.mark.parametrize("engine", ["compiled", "openspiel"])
def test_spades_can_be_played_for_the_margin(engine, caplog):
    game = load_game("spades", engine=engine, payoff="margin")
    margins = play_episodes(simulator_for(game), (UNIFORM, UNIFORM), 100, 0).payoffs
    assert not caplog.text
    own = load_game("spades", engine=engine)
    assert "only spoils" in caplog.text
    assert "game.payoff=margin" in caplog.text
    scores = [
        play_episodes(simulator_for(pair), (UNIFORM, UNIFORM), 100, 0).payoffs
        for pair in (own, load_game("spades", engine=engine, adversary=[0, 2]))
    ]
    assert np.array_equal(margins, scores[0] - scores[1])
    assert own.fingerprint != game.fingerprint


@pytest.mark.parametrize("engines", [("compiled",) * 2, ("compiled", "openspiel")], ids="-".join)
@pytest.mark.parametrize("name", GAMES)
def test_bots_play_each_deal_as_a_batch_does(name, engines):
    game = load_game(name, payoff="margin")
    sides, simulator = [decided(game.on_engine(e)) for e in engines], simulator_for(game)
    batch = play_episodes(simulator, sides, 6, seed=5)
    team = load_team(sides, game=game)
    for hand, deal in enumerate(simulator.game.shuffle(6, np.random.default_rng(5))):
        state, bots = team.game.new_initial_state(), team.bots(0)
        bots |= load_team(sides, "adversary", game).bots(0)
        for outcome in deal:
            state.apply_action(outcome)
        while not state.is_terminal():
            state.apply_action(bots[state.current_player()].step(state))
        assert team.returns_at(state) == batch.returns[hand].tolist()


def test_a_bid_has_no_signal_and_its_seats_own_return():
    env = TeamEnv(load_game("dou_dizhu"), signals=4)
    policy = decided(env.game, 4)
    batch = env.rollout((policy, policy), 200, exploration=0.5)
    episodes, bids = batch.ragged, batch[batch.ragged.decisions.is_bid]
    assert set(bids.side.tolist()) == {0, 1}
    assert np.array_equal(bids.side, episodes.sides[bids.episode, bids.seat])
    shares = np.where(bids.side, -1, 0.5)
    assert np.array_equal(bids.returns, episodes.payoffs[bids.episode] * shares)
    told = bids.observation[:, env.workers.simulator.signal_column :]
    assert (told == told[0]).all()
    assert not env.rollout((policy, policy), 50, imposed=1).ragged.decisions.is_bid.any()


@pytest.mark.parametrize("name", ["euchre", "spades"])
def test_an_exchanged_deal_gives_each_hand_to_the_other_pair(name):
    simulator = simulator_for(load_game(name))
    first, second = (simulator.deal(20, 0, exchanged).states for exchanged in (False, True))
    rules = import_module(f"pubteam_rl.simulators.compiled.{name}.rules")
    assert np.array_equal(np.roll(rules.STATE(first)["hands"], 1, 1), rules.STATE(second)["hands"])


def test_a_script_plays_under_either_engine():
    sides = (Mixture.of(Scripted(last_legal)),) * 2
    simulators = (simulator_for(load_game("euchre", engine=e)) for e in ("compiled", "openspiel"))
    first, second = (play_episodes(simulator, sides, 30, 0) for simulator in simulators)
    assert np.array_equal(first.final, second.final)
    cheat = Mixture.of(Scripted(lambda game, _: lambda states: np.full(len(states), -1)))
    with pytest.raises(UserError, match="illegal action"):
        play_episodes(simulator_for(load_game("euchre")), (cheat, cheat), 2, 0)


@pytest.mark.slow
@pytest.mark.parametrize("algo", LEARNERS)
def test_a_learner_resumes_exactly_on_dou_dizhu(algo, tmp_path, monkeypatch):
    monkeypatch.setattr("pubteam_rl.algorithms.common.sampled_learner._rehearse", lambda *_: None)
    game, few = load_game("dou_dizhu"), {"evaluation.hands": 20}
    whole = small_run(game, algo, 3, **few).strategy
    small_run(game, algo, 2, tmp_path, **few)
    train(game, settings={"resume": str(tmp_path), "train.iterations": 3})
    finals = [
        play_episodes(simulator_for(game), sides, 20, 0).final
        for sides in (whole, load_run(tmp_path)[1])
    ]
    assert np.array_equal(*finals)


@pytest.mark.slow
@pytest.mark.parametrize("name", GAMES)
def test_ppo_learns_each_card_game(name):
    settings = {"algo.choices": 4096, "algo.minibatches": 8, "evaluation.hands": 2000}
    found = small_run(load_game(name, payoff="margin"), "ppo", 12, **settings).figures
    errors = found["value_against_uniform_error"] + found["uniform_value_error"]
    assert found["value_against_uniform"] - found["uniform_value"] > 2 * errors


def test_an_older_run_keeps_its_engine_and_meets_the_compiled_one(tmp_path):
    old, game = shutil.copytree(STORED / "ppo_euchre_moves", tmp_path / "run"), load_game("euchre")
    run = train(game, settings={"resume": str(old), "train.iterations": 3})
    assert run.figures["game"]["engine"] == "openspiel"
    assert load_networks(old, game)
    with pytest.raises(UserError, match="another game"):
        train(load_game("euchre", engine="compiled"), settings={"resume": str(old)})
    new = load_team((decided(game),) * 2, "adversary", game)
    assert match(load_team(old, game=game), new, 50) == match(new, load_team(old), 50)
    assert match(load_team(old), new, 50).hands == 50
    response, target = learn_response(*load_run(old), 0, 0.01, Context())
    assert [side.policies[0].engine for side in (response, target)] == ["compiled", "openspiel"]


def test_networks_of_other_observations_are_refused(tmp_path, monkeypatch):
    small_run(load_game("euchre"), "ppo", 1, tmp_path)
    monkeypatch.setattr(Euchre, "observation_version", 2)
    with pytest.raises(UserError, match="version 1 of the compiled engine"):
        load_run(tmp_path)
    with pytest.raises(UserError, match="version 1 of the compiled engine"):
        train(load_game("euchre"), settings={"resume": str(tmp_path), "train.iterations": 2})


@pytest.mark.slow
def test_a_users_batched_game_trains_and_opens_again(tmp_path):
    game = game_from_settings({"name": "custom", "_target_": "examples.batched_game.HighCard"})
    settings = {"algo.choices": 4096, "algo.minibatches": 8, "evaluation.hands": 8000}
    found = small_run(game, "ppo", 15, tmp_path, **settings).figures
    errors = found["value_against_uniform_error"] + found["uniform_value_error"]
    assert found["value_against_uniform"] - found["uniform_value"] > errors
    assert load_run(tmp_path, trust=True)[0].fingerprint == HighCard().as_game().fingerprint
    with pytest.raises(UserError, match="as_game"):
        train(HighCard(), "ppo")
    with pytest.raises(UserError, match="BatchedGame has none"):
        load_team(tmp_path, trust=True)
