import random

import numpy as np
import pytest
import torch
from torch import nn

from pubteam_rl import UserError
from pubteam_rl.models.custom import CustomNetwork, network_factory


class Awkward(nn.Module):
    """Has lazy, frozen and unused weights, buffers, dropout, and starts from numpy's generator."""

    def __init__(self, inputs, outputs):
        super().__init__()
        self.frozen = nn.Linear(inputs, 32).requires_grad_(False)
        self.unused = nn.Parameter(torch.tensor(np.random.rand(3) + random.random()).float())
        self.rest = nn.Sequential(nn.BatchNorm1d(32), nn.Dropout(0.1), nn.LazyLinear(outputs))

    def forward(self, rows):
        return self.rest(self.frozen(rows.mul_(2)).relu())


class Altered(nn.Linear):
    def __init__(self, inputs, outputs, change):
        super().__init__(inputs, outputs)
        self.change = change

    def forward(self, rows):
        return self.change(super().forward(rows))


def test_the_seed_fixes_weights_and_dropout_and_spares_the_global_generators():
    rows = torch.arange(40.0).view(8, 5)
    before = torch.get_rng_state(), random.getstate()
    first, same, other = (CustomNetwork(Awkward, 5, 3, seed).train() for seed in (1, 1, 2))
    outputs = first(rows)
    assert torch.equal(outputs, same(rows))
    assert torch.equal(first.module.unused, same.module.unused)
    assert not torch.equal(outputs, other(rows))
    other.load_state_dict(first.state_dict())
    assert torch.equal(later := first(rows), other(rows))
    assert not torch.equal(outputs, later)
    assert torch.equal(before[0], torch.get_rng_state())
    assert before[1] == random.getstate()
    assert rows[0, 1] == 1


def test_what_a_module_draws_on_import_leaves_the_weights_alone(tmp_path, monkeypatch):
    source = "import torch\ntorch.rand(9)\nmake = lambda inputs, outputs: torch.nn.Linear(5, 3)"
    (tmp_path / "drawing.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    settings = {"_target_": "drawing.make"}
    first, second = (CustomNetwork(network_factory(settings), 5, 3, 0) for _ in range(2))
    assert torch.equal(first.module.weight, second.module.weight)


@pytest.mark.parametrize("rows", [0, 1])
def test_batch_normalisation_takes_any_number_of_rows(rows):
    assert CustomNetwork(Awkward, 5, 3, 0).train()(torch.ones(rows, 5)).shape == (rows, 3)


@pytest.mark.parametrize(
    ("factory", "message"),
    [
        (dict, "must be a torch.nn.Module, not a dict"),
        (nn.Linear(5, 3), "must be a class or a function"),
        (nn.Identity, "no parameter to train"),
        (lambda inputs, outputs: nn.Linear(inputs + 1, outputs), r"fails on an input \[4, 5\]"),
        (lambda **sizes: Altered(**sizes, change=torch.t), r"\[4, 3\], and gave \[3, 4\]"),
        (lambda **sizes: Altered(**sizes, change=tuple), "gave a tuple"),
        (lambda **sizes: Altered(**sizes, change=torch.detach), "has no gradient"),
    ],
)
def test_a_wrong_network_is_refused(factory, message):
    with pytest.raises(UserError, match=message):
        CustomNetwork(factory, 5, 3, 0)


@pytest.mark.parametrize("settings", ["module.Class", {"_target_": None, "width": 32}])
def test_settings_without_a_target_are_refused(settings):
    with pytest.raises(UserError, match=r"algo\.network\._target_=module\.Class"):
        network_factory(settings)
