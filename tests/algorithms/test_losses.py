"""The losses by hand, and what the optimiser reports of them."""

import math

import numpy as np
import pytest
import torch
from torch import nn, tensor

from pubteam_rl.algorithms.belief.deep_cfr import regret_loss
from pubteam_rl.algorithms.belief.nfsp import policy_loss, value_loss
from pubteam_rl.algorithms.common.optimiser import Adam, Optimiser
from pubteam_rl.algorithms.common.process_group import ProcessGroup


def test_a_negative_regret_is_met_from_halfway_on_and_an_illegal_one_is_ignored():
    regrets, targets = tensor([[1.0, -9, 1, 5]]), tensor([[3.0, -4, -4, 0]])
    assert regret_loss(regrets, targets, tensor([[1.0, 1, 2, 0]])).item() == (4 + 0 + 2 * 9) / 2


def test_the_level_of_the_values_counts_a_tenth():
    loss = value_loss(tensor([[1.0, 3, 50]]), torch.zeros(1, 3), tensor([[1.0, 1, 0]]))
    assert loss.item() == pytest.approx((1 + 1 + 0.1 * 2 * 2**2) / 2)


def test_the_policy_loss_leaves_illegal_actions_out():
    logits = tensor([[0.0, math.log(3), 50]], requires_grad=True)
    loss = policy_loss(logits, tensor([[2.0, 1, 0]]), tensor([[1.0, 1, 0]]))
    assert loss.item() == pytest.approx(-2 * math.log(1 / 4) - math.log(3 / 4))
    assert torch.autograd.grad(loss, logits)[0][0].tolist() == pytest.approx([-1.25, 1.25, 0])


@pytest.mark.parametrize(("targets", "loss"), [([1.0, 2, 3, 4], 3 * 30 / 2 / 4), ([], 0)])
def test_a_fit_reports_the_mean_loss(targets, loss):
    network, targets = nn.Linear(1, 1, bias=False), tensor(targets)[:, None]
    nn.init.zeros_(network.weight)
    optimiser, wanted = Optimiser(network, "test", ProcessGroup()), (targets, 0 * targets + 3)
    rng = np.random.default_rng(0)
    found = optimiser.fit(regret_loss, [targets], wanted, batch_size=2, updates=2, rate=0, rng=rng)
    assert found == loss


def test_adam_steps_as_pytorchs_does_across_a_checkpoint():
    mine, theirs = ([torch.ones(3, 2, requires_grad=True) for _ in "ab"] for _ in "ab")
    adam, reference = Adam(mine), torch.optim.AdamW(theirs, 0.1, (0.5, 0.9), weight_decay=0.2)
    generator = torch.Generator().manual_seed(0)
    for step in range(6):
        for used in range(1 + step % 2):
            mine[used].grad = theirs[used].grad = torch.randn(3, 2, generator=generator)
        adam.step(0.1, (0.5, 0.9), 0.2)
        reference.step()
        reference.zero_grad()
        moments, adam = adam.moments(), Adam(mine)
        adam.restore(moments)
    torch.testing.assert_close(mine, theirs)
