import itertools

import numpy as np
import pytest
import torch

from pubteam_rl.beliefs.steps import first_steps
from pubteam_rl.env.folded import FoldedEnv
from pubteam_rl.games import TEAM, load_game
from pubteam_rl.learners.memory.smoothing import SmoothedHead
from pubteam_rl.networks.heads import PrescriptionHead
from pubteam_rl.policies.policy import match_weights

EVERY_OPENING = torch.tensor(list(itertools.product((1, 2), repeat=4)))


def opening(hands):
    return FoldedEnv(load_game("kuhn", adversary=2), hands).reset()[TEAM]


def random_head(kind):
    head = PrescriptionHead(opening(1).side, kind, hidden=(16, 16))
    head.network.flat.data.normal_(std=0.25, generator=torch.Generator().manual_seed(0))
    return head


@pytest.mark.parametrize(("kind", "best"), [("autoregressive", 1 / 2), ("independent", 1 / 16)])
def test_only_the_autoregressive_head_fits_a_correlated_distribution(kind, best):
    """Half the time every rank checks, and half the time every rank bets."""
    observation, data = opening(2), EVERY_OPENING[[0, -1]]
    head = PrescriptionHead(observation.side, kind, hidden=(32,))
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
    chances = head.log_prob(opening(16), EVERY_OPENING).exp().detach()
    drawn, log_probs = head.sample(many, torch.Generator().manual_seed(0))
    shares = (drawn[:, None] == EVERY_OPENING).all(dim=2).float().mean(dim=0)
    assert chances.sum().item() == pytest.approx(1, abs=1e-5)
    assert chances.max() > 1.5 * chances.min()
    assert torch.allclose(shares, chances, atol=0.012)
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
    assert all(h.network.flat.grad.isfinite().all() and h.network.flat.grad.any() for h in heads)


def test_backpropagation_agrees_with_autograd():
    head, observation = random_head("autoregressive"), opening(3)
    steps, _ = first_steps(observation.side, observation.nodes, observation.marks)
    inputs = head.encode(steps.after(np.array([1, 2, 1]))[0])
    targets = torch.arange(9.0).reshape(3, 3)
    loss = (head.network(inputs) - targets).square().sum() / 2 / len(targets)
    (expected,) = torch.autograd.grad(loss, head.network.flat)
    head.network.backpropagate(inputs, torch.sub, [targets])
    assert torch.allclose(head.network.flat.grad, expected, atol=1e-5)


def test_a_smoothed_head_trails_the_trained_one():
    """Over the whole run's span, the moving average is the plain mean."""
    trained = random_head("autoregressive")
    smoothed, weights = SmoothedHead(trained, span=1.0), trained.network.flat.detach()
    for iteration, value in enumerate((1.0, 2.0, 6.0), start=1):
        weights.fill_(value)
        smoothed.follow(iteration)
    assert torch.allclose(smoothed.head.network.flat, torch.tensor(3.0))
    assert (weights == 6).all()


def test_regret_matching_ignores_illegal_actions_and_sums_to_one():
    regrets = np.array([[9.0, 1, 3], [9, -2, -1], [0, 0, 0]])
    policy = match_weights(regrets, np.tile([False, True, True], (3, 1)))
    assert policy.tolist() == [[0, 0.25, 0.75], [0, 0, 1], [0, 0.5, 0.5]]
