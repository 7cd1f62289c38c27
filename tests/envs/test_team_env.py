"""A user's module on any game: its batches, its refusals and its files."""

import copy
import sys

import pytest
import torch
from torch import nn

from pubteam_rl import (
    Algorithm,
    TeamEnv,
    TorchPolicy,
    UserError,
    evaluate,
    load_game,
    load_run,
    load_team,
    match,
    train,
)
from pubteam_rl.policies.mixtures import owned
from pubteam_rl.storage.network_file import pack_networks, unpack_networks
from tests.simulated_runs import QUIET


@pytest.fixture(scope="module")
def bridge():
    return load_game("tiny_bridge")


@pytest.fixture(autouse=True)
def seeded_and_no_plots(monkeypatch):
    torch.manual_seed(0)
    monkeypatch.setattr("pubteam_rl.api.standard_reporters", list)


def layers(env, activation=nn.ReLU):
    first, last = nn.Linear(env.observation_size, 8), nn.Linear(8, env.num_actions)
    nn.init.normal_(first.weight)
    return nn.Sequential(first, nn.BatchNorm1d(8), activation(), nn.Dropout(), last)


class Own(nn.Module):
    def __init__(self, env, squash=torch.tanh):
        super().__init__()
        self.env, self.body, self.squash, self.gain = env, layers(env), squash, 3.0
        self.register_buffer("bias", torch.arange(env.num_actions) / 9, persistent=False)

    def forward(self, observation):
        self.last = self.body(observation)
        return self.gain * self.squash(self.last) + self.bias


class Idle(Algorithm):
    def __init__(self, game, make):
        env = TeamEnv(game)
        self.policy = TorchPolicy(make(env), env)

    def advance(self):
        return {}

    def strategy(self):
        return self.policy, self.policy


@pytest.mark.parametrize(
    ("name", "engine"), [("kuhn", {}), ("euchre", {}), ("dou_dizhu", {"engine": "openspiel"})]
)
def test_a_batch_is_the_play_of_the_module_in_eval_mode(name, engine):
    env = TeamEnv(load_game(name, **engine), signals=3)
    module = layers(env)
    before = copy.deepcopy(module.state_dict())
    batch = env.rollout(TorchPolicy(module, env), episodes=6)
    assert all(part.training for part in module.modules())
    torch.testing.assert_close(module.state_dict(), before)
    logits = module.eval()(batch.observation).masked_fill(~batch.action_mask, -torch.inf)
    played = logits.log_softmax(1).gather(1, batch.action[:, None])[:, 0]
    torch.testing.assert_close(played, batch.log_prob, atol=1e-4, rtol=0)
    draws = batch[(batch.seat == -1) & (batch.side == 0)]
    assert draws.episode.tolist() == [*range(6)]
    assert draws.action_mask[:, -3:].all()
    assert draws.action_mask.sum() == 18
    assert torch.equal(batch.returns, draws.returns[batch.episode] * (1 - 2 * batch.side))
    assert batch.critic_observation.shape == (len(batch), env.critic_observation_size)
    assert torch.equal(batch[[4, 1]].critic_observation, batch.critic_observation[[4, 1]])
    assert batch.observation.sum() == pytest.approx(batch.ragged.decisions.observation.value.sum())


def test_returns_average_to_the_exact_value():
    env = TeamEnv(game := load_game("kuhn"))
    pair = TorchPolicy(Own(env), env), TorchPolicy(layers(env).double(), env)
    batch = env.rollout(pair, episodes=20_000, sides=[0])
    returns = batch.returns[batch.seat == -1]
    error = 4 * returns.std().item() / len(returns) ** 0.5
    assert returns.mean().item() == pytest.approx(evaluate(game, pair).team_value, abs=error)


def test_a_state_repeats_the_next_rollout(bridge):
    env, other = TeamEnv(bridge, seed=1, workers=2), TeamEnv(bridge, seed=2, workers=2)
    policy = TorchPolicy(layers(env), env)
    first = env.rollout(policy, 20)
    other.load_state_dict(env.state_dict())
    second, again = env.rollout(policy, 20), other.rollout(policy, 20)
    assert torch.equal(second.observation, again.observation)
    assert not torch.equal(first.observation, second.observation)


def test_a_team_is_not_disturbed_by_later_training(bridge):
    env = TeamEnv(bridge)
    policy = TorchPolicy(module := Own(env), env)
    module(env.rollout(policy, 4).observation)  # it now holds a result with a gradient
    team = load_team((policy, policy), game=bridge)
    before = match(team, "uniform", 50)
    module.gain = -30.0
    assert match(team, "uniform", 50) == before
    assert match(load_team((policy, policy), game=bridge), "uniform", 50) != before


def test_refusals(bridge):
    env, kuhn = TeamEnv(bridge), load_game("kuhn")
    size, policy = env.observation_size, TorchPolicy(layers(env), env)
    mixing = nn.Sequential(layers(env), nn.Softmax(dim=0))
    for message, call in [
        ("env.observation_size", lambda: TorchPolicy(nn.Linear(3, env.num_actions), env)),
        ("env.num_actions", lambda: TorchPolicy(nn.Linear(size, 2), env)),
        ("other rows", lambda: TorchPolicy(mixing, env)),
        ("takes a torch.nn.Module", lambda: TorchPolicy(env, policy.module)),
        ("takes a TorchPolicy", lambda: env.rollout(policy.module)),
        ("episodes must", lambda: env.rollout(policy, 0)),
        ("signals must", lambda: TeamEnv(bridge, signals=0)),
        ("cannot play", lambda: TeamEnv(kuhn).rollout(policy)),
        ("cannot play", lambda: evaluate(kuhn, (policy, policy))),
        ("cannot play", lambda: load_team((policy, policy), game=load_game("euchre"))),
    ]:
        with pytest.raises(UserError, match=message):
            call()
    nn.init.constant_(policy.module[-1].bias, torch.nan)
    with pytest.raises(UserError, match="not a number"):
        env.rollout(policy)


def with_a_lambda(env):
    return Own(env, lambda x: x.sin())


@pytest.mark.parametrize(
    ("make", "needs"), [(layers, None), (Own, "trust"), (with_a_lambda, "network")]
)
def test_a_stored_module_plays_as_it_was_scored(make, needs, bridge, tmp_path):
    run = train(bridge, Idle(bridge, make), QUIET | {"train.iterations": 1}, tmp_path)
    env = TeamEnv(bridge)
    ways = {None: {}, "trust": {"trust": True}, "network": {"network": make(env)}}
    for k, options in enumerate(ways.values()):
        if k < list(ways).index(needs):
            with pytest.raises(UserError, match="network="):
                load_team(tmp_path, **options)
        else:
            played = match(load_team(tmp_path, **options), "uniform", 200)
            assert played.team_value == run.figures["value_against_uniform"]
    with pytest.raises(UserError, match="network= is not"):
        load_run(tmp_path, network=layers(env, nn.Tanh))


def test_a_listed_run_opens_without_its_module(tmp_path):
    game = load_game("kuhn")
    run = train(game, Idle(game, with_a_lambda), QUIET | {"train.iterations": 1}, tmp_path)
    for network in (None, with_a_lambda(TeamEnv(game))):
        scores = evaluate(*load_run(tmp_path, network=network))
        assert scores.lower_bound == pytest.approx(run.figures["lower_bound"])


def test_a_scripts_class_is_imported_only_on_trust(bridge, tmp_path, monkeypatch):
    source = "import torch\nclass Net(torch.nn.Linear): pass\nif __name__ == '__main__': pass\n"
    (path := tmp_path / "a_script.py").write_text(source)
    script, env = type(sys)("__main__"), TeamEnv(bridge)
    script.__file__ = str(path)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "__main__", script)
        exec(source, vars(script))
        policy = TorchPolicy(script.Net(env.observation_size, env.num_actions), env)
        state = pack_networks(owned(bridge, (policy, policy)))
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(UserError, match="trust"):
        unpack_networks(state, bridge, False, path)
    assert "a_script" not in sys.modules
    module = unpack_networks(state, bridge, True, path)[0].policies[0].network.module
    assert type(module) is sys.modules.pop("a_script").Net


def test_responses_are_learned_against_a_users_module(bridge):
    settings = QUIET | {"train.iterations": 1, "evaluation.response_seconds": 0.01}
    figures = train(bridge, Idle(bridge, Own), settings).figures
    low, high = figures["value_against_response"], figures["found_response_value"]
    assert low <= figures["team_value"] <= high
