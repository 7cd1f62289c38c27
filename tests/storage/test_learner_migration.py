"""Networks that were stored as one vector keep their outputs and their optimiser."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import torch

from pubteam_rl import PrescriptionHead, UserError, load_game
from pubteam_rl.algorithms.belief.sampler import Sampler
from pubteam_rl.algorithms.common.optimiser import Optimiser
from pubteam_rl.algorithms.common.process_group import ProcessGroup
from pubteam_rl.beliefs.side import Side
from pubteam_rl.storage.legacy.learners import upgrade_learner
from pubteam_rl.storage.run_folder import RunFolder, read_settings

STORED = Path(__file__).parents[1] / "stored"
TEAM = Side(load_game("kuhn"), 0)


def released_scores(flat, head, steps, hidden):
    """The forward pass that the vector was laid out for."""
    features, infosets = (column.numpy() for column in head.encode(steps))
    table, flat = np.split(flat, [len(TEAM.sequences.node) * hidden[0]])
    total, signal = 3 * table.reshape(-1, hidden[0])[infosets], features
    for inputs, outputs in pairwise([features.shape[1], *hidden, 3]):
        weight, bias, flat = np.split(flat, [inputs * outputs, (inputs + 1) * outputs])
        scores = total + signal @ weight.reshape(inputs, outputs) + bias
        total, signal = 0, np.maximum(scores, 0)
    return scores


def flatten(tensors):
    return np.hstack([(t.T if "layers" in k and t.ndim == 2 else t).ravel() for k, t in tensors])


@pytest.mark.parametrize(
    ("run", "part"),
    [("format-1/deep_cfr", "regrets"), ("format-1/nfsp", "values"), ("format-2/nfsp", "average")],
)
def test_a_stored_network_keeps_its_outputs_and_moments(run, part):
    state, algo = RunFolder(STORED / run).load_checkpoint(), read_settings(STORED / run)["algo"]
    old = dict(state["ranks"][0]["team"][part])
    upgrade_learner(state, algo, TEAM.game)
    head, saved = (PrescriptionHead(TEAM, hidden=algo["hidden"]) for _ in range(2))
    optimiser = Optimiser(head.network, part, ProcessGroup())
    optimiser.load_state_dict(state["ranks"][0]["team"][part])
    saved.load_state_dict({"network.flat": torch.tensor(old["weights"])})  # as users saved heads

    steps = Sampler(TEAM, 100, 1, 0.5).traversal.steps
    expected = released_scores(old["weights"], head, steps, algo["hidden"])
    assert expected.std() > 1e-3
    assert head.scores(steps) == pytest.approx(expected, abs=1e-6)
    assert np.array_equal(saved.scores(steps), head.scores(steps))
    adam = optimiser.state_dict()["adam"]
    assert all(moments["step"] == float(old["adam"]["step"]) > 0 for moments in adam.values())
    for key in ("exp_avg", "exp_avg_sq"):
        assert np.array_equal(flatten((k, m[key]) for k, m in adam.items()), old["adam"][key])
    assert state["ranks"][0]["scale"]["unit"] == np.ptp(TEAM.game.payoff_range) / 10


def test_a_vector_of_another_size_is_refused():
    with pytest.raises(UserError, match=r"saved weights have the shape \[7\]"):
        PrescriptionHead(TEAM).load_state_dict({"network.flat": torch.zeros(7)})
