import numpy as np
import pytest
import torch

from pubteam_rl.models.dense_layers import quick_linear
from pubteam_rl.models.seat_network import SeatNetwork, Shape
from pubteam_rl.models.seat_policy import greedy, regret_matching, softmax
from pubteam_rl.models.sparse_layers import (
    described_anywhere,
    embed,
    embed_anywhere,
    score,
    score_anywhere,
    score_described,
)
from pubteam_rl.simulators.sparse import Block, Sparse, beside, stack

RNG = np.random.default_rng(0)
MATRIX = (RNG.normal(size=(9, 20)) * (RNG.random((9, 20)) < 0.4)).astype(np.float32)
MATRIX[3] = 0
ROWS = Sparse.from_dense(MATRIX)


def dense(rows, columns):
    matrix = np.zeros((len(rows), columns), np.float32)
    matrix[rows.row, rows.column] = rows.value
    return matrix


def test_sparse_rows_behave_as_their_matrix():
    picked = np.array([8, 3, 3, 0])
    joined = beside([Block(ROWS, 0, picked), Block(ROWS.span(2, 6), 20)])
    assert np.array_equal(dense(joined, 40), np.hstack([MATRIX[picked], MATRIX[2:6]]))
    lone = beside([Block(ROWS.span(0, 1)), Block(ROWS.span(1, 2), 20)])
    assert np.array_equal(dense(lone, 40)[0], MATRIX[:2].ravel())
    assert np.array_equal(dense(stack([ROWS, ROWS]), 20), np.vstack([MATRIX, MATRIX]))
    assert np.array_equal(ROWS.value[ROWS.entries(picked)], ROWS.take(picked).value)


@pytest.mark.parametrize("layers", [(embed, score), (embed_anywhere, score_anywhere)])
def test_sparse_layers_have_the_dense_values_and_gradients(layers):
    first, last = (torch.tensor(RNG.normal(size=(20, 7)), dtype=torch.float32) for _ in range(2))
    weights = first.requires_grad_(), last.requires_grad_()
    found = layers[1](ROWS, layers[0](ROWS, first), last)
    wanted = (torch.tensor(MATRIX) @ first @ last.T)[torch.tensor(MATRIX != 0)]
    torch.testing.assert_close(found, wanted)
    gradients = [torch.autograd.grad(result.sin().sum(), weights) for result in (found, wanted)]
    torch.testing.assert_close(*gradients, atol=1e-4, rtol=1e-4)


def test_a_large_action_set_is_told_apart_with_few_weights():
    network = SeatNetwork(Shape(20, 26_057, [16, 8, 8], None), 0)
    network.quotients.data.normal_()
    network.by_signal.data.normal_()
    assert sum(weight.numel() for weight in network.parameters()) < 20_000
    features, legal = ROWS.span(0, 1), Sparse.of(np.array([3]), np.array([1, 1025, 26_056]))
    scores = network.read(features, legal)  # a lone row has a path of its own
    assert scores == pytest.approx(network(features, legal).detach().numpy(), abs=1e-5)
    assert len(set(scores)) == 3


def test_rules_give_distributions():
    legal = Sparse.of(np.array([3, 2]), np.arange(5))
    scores = np.array([3, 1, -1, -2000, -1000], np.float32)
    assert regret_matching(legal, scores).tolist() == [0.75, 0.25, 0, 0, 1]
    assert greedy(legal, scores).tolist() == [1, 0, 0, 0, 1]
    assert softmax(legal, scores) == pytest.approx([0.8668, 0.1173, 0.0159, 0, 1], abs=1e-4)


def test_the_quick_layers_give_pytorchs_values_and_gradients():
    rng, layer = np.random.default_rng(0), torch.nn.Linear(12, 64)
    legal = Sparse.of(np.full(70, 2), np.tile([0, 1], 70))
    legal = legal.described_by(Sparse.from_dense(rng.random((140, 9)) < 0.3))
    inputs, table = (
        torch.tensor(rng.normal(size=s), dtype=torch.float32) for s in ((70, 12), (9, 64))
    )
    weights, found = [inputs.requires_grad_(), table.requires_grad_(), *layer.parameters()], []
    for linear, scorer in (
        (lambda rows: quick_linear(layer, rows), score_described),
        (layer, described_anywhere),
    ):
        scores = scorer(legal, linear(inputs), linear(inputs).relu_(), table)
        found.append([scores, *torch.autograd.grad(scores.square().sum(), weights)])
    torch.testing.assert_close(*found, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("hidden", [[64], [128, 24, 8]])
def test_a_quick_network_is_the_plain_one(hidden):
    rng, found = np.random.default_rng(0), []
    seen = Sparse.from_dense(rng.normal(size=(150, 30)) * (rng.random((150, 30)) < 0.4))
    legal = Sparse.of(np.full(150, 2), np.tile([0, 2], 150))
    for quick in (False, True):
        network = SeatNetwork(Shape(30, 3, hidden, None, 0, False, quick), 0)
        (scores := network(seen, legal)).sin().sum().backward()
        gradients = [weight.grad for weight in network.body.parameters()]
        found.append([scores, torch.tensor(network.read(seen, legal)), *gradients])
    torch.testing.assert_close(*found, rtol=1e-4, atol=1e-5)
