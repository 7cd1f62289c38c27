import copy
import itertools
import pickle

import numpy as np
import pytest
import torch

from examples.residual_network import ResidualNetwork
from pubteam_rl import UserError
from pubteam_rl.algorithms.common.optimiser import Ema
from pubteam_rl.beliefs.steps import first_steps
from pubteam_rl.envs.folded import FoldedEnv
from pubteam_rl.games import TEAM, load_game
from pubteam_rl.models.heads import PrescriptionHead
from pubteam_rl.policies.policy import match_weights
from tests.models.test_custom import Awkward

EVERY_OPENING = torch.tensor(list(itertools.product((1, 2), repeat=4)))


def opening(hands):
    return FoldedEnv(load_game("kuhn", adversary=2), hands).reset()[TEAM]


def random_head(kind):
    head = PrescriptionHead(opening(1).side, kind, hidden=(16, 16))
    generator = torch.Generator().manual_seed(0)
    for weight in head.parameters():
        weight.data.normal_(std=0.25, generator=generator)
    return head


@pytest.mark.slow
@pytest.mark.parametrize("network", [None, ResidualNetwork])
@pytest.mark.parametrize(("kind", "best"), [("autoregressive", 1 / 2), ("independent", 1 / 16)])
def test_only_the_autoregressive_head_fits_a_correlated_distribution(kind, best, network):
    """Half the time every rank checks, and half the time every rank bets."""
    observation, data = opening(2), EVERY_OPENING[[0, -1]]
    head = PrescriptionHead(observation.side, kind, hidden=(32,), network=network)
    adam = torch.optim.Adam(head.parameters(), lr=0.02)
    for step in range(200):
        adam.param_groups[0]["lr"] = 0.02 * (1 - step / 200)
        adam.zero_grad()
        (-head.log_prob(observation, data).mean()).backward()
        adam.step()
    assert head.log_prob(observation, data).exp().tolist() == pytest.approx([best] * 2, abs=0.01)


@pytest.mark.parametrize("kind", ["autoregressive", "independent"])
def test_samples_follow_the_log_probabilities(kind):
    head, many = random_head(kind), opening(20_000)
    probs = head.log_prob(opening(16), EVERY_OPENING).exp().detach()
    drawn, log_probs = head.sample(many, torch.Generator().manual_seed(0))
    shares = (drawn[:, None] == EVERY_OPENING).all(dim=2).float().mean(dim=0)
    assert probs.sum().item() == pytest.approx(1, abs=1e-5)
    assert probs.max() > 1.5 * probs.min()
    assert torch.allclose(shares, probs, atol=0.012)
    assert torch.allclose(log_probs, head.log_prob(many, drawn))


def test_heads_play_whole_hands_with_finite_gradients():
    env = FoldedEnv(load_game("leduc"), 256)
    heads = [PrescriptionHead(side) for side in env.sides]
    observations, total = env.reset(), 0
    while (env.to_move >= 0).any():
        (team, first), (adversary, second) = map(PrescriptionHead.sample, heads, observations)
        total += (first + second).sum()
        observations, _, _ = env.step(torch.maximum(team, adversary).numpy())
    total.backward()
    assert all(weight.grad.isfinite().all() for head in heads for weight in head.parameters())
    assert all(head.network.layers[-1].weight.grad.any() for head in heads)


def test_a_head_survives_copies_and_another_precision():
    head, seen = random_head("autoregressive"), opening(16)
    expected = head.log_prob(seen, EVERY_OPENING)
    for twin in (copy.deepcopy(head), pickle.loads(pickle.dumps(head))):
        assert torch.equal(twin.log_prob(seen, EVERY_OPENING), expected)
        precise = twin.to(torch.float64).log_prob(seen, EVERY_OPENING)
        assert precise.dtype == torch.float64
        assert torch.allclose(precise.float(), expected)


def test_a_policy_uses_eval_mode_and_leaves_the_head_as_it_was():
    seen = opening(3)
    head, steps = PrescriptionHead(seen.side, network=Awkward), first_steps_of(seen)
    before = copy.deepcopy(head.state_dict())
    assert np.ptp(head.probabilities(steps), axis=0).max() < 1e-6  # dropout would tell them apart
    assert all(module.training for module in head.modules())
    assert all(torch.equal(value, before[name]) for name, value in head.state_dict().items())


def first_steps_of(seen):
    return first_steps(seen.side, seen.nodes, seen.marks)[0]


def test_a_head_refuses_another_games_observation_and_misshapen_prescriptions():
    head = random_head("autoregressive")
    with pytest.raises(UserError, match="cannot play the team in leduc"):
        head.sample(FoldedEnv(load_game("leduc"), 2).reset()[TEAM])
    with pytest.raises(UserError, match=r"shape \[2, 4\], not \[16, 4\]"):
        head.log_prob(opening(2), EVERY_OPENING)


def test_a_moving_average_trails_the_trained_network():
    """With shares of 1 / iteration, the moving average is the plain mean."""
    trailing, trained = torch.nn.BatchNorm1d(2), torch.nn.BatchNorm1d(2)
    average = Ema(trained, trailing)
    for iteration, value in enumerate((1.0, 2.0, 6.0), start=1):
        trained.weight.data.fill_(value)
        trained.running_mean.fill_(value)
        average.follow(1 / iteration)
    assert trailing.weight.tolist() == pytest.approx([3, 3])
    assert trained.weight.tolist() == trailing.running_mean.tolist() == [6, 6]


def test_regret_matching_ignores_illegal_actions_and_sums_to_one():
    regrets = np.array([[9.0, 1, 3], [9, -2, -1], [0, 0, 0]])
    policy = match_weights(regrets, np.tile([False, True, True], (3, 1)))
    assert policy.tolist() == [[0, 0.25, 0.75], [0, 0, 1], [0, 0.5, 0.5]]
