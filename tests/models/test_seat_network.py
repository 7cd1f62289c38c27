import numpy as np
import pytest
import torch

from pubteam_rl.models.seat_network import SeatNetwork, Shape
from pubteam_rl.models.seat_policy import greedy, regret_matching, softmax
from pubteam_rl.models.sparse_layers import embed, embed_anywhere, score, score_anywhere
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
