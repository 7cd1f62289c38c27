"""The choice of a GPU, with PyTorch's count of them replaced."""

import os
from unittest.mock import patch

import pytest
import torch

from pubteam_rl import UserError
from pubteam_rl.models.devices import find_device


@pytest.fixture
def selected(monkeypatch):
    calls = {}
    monkeypatch.setattr("torch.cuda.device_count", lambda: 4)
    monkeypatch.setattr("torch.cuda.set_device", lambda number: calls.update(gpu=number))
    monkeypatch.setattr(
        "torch.use_deterministic_algorithms", lambda on, **_: calls.update(fixed=on)
    )
    with patch.dict(os.environ):
        yield calls


@pytest.mark.parametrize(
    ("name", "rank", "gpu"), [("cuda", "", 0), ("cuda", 3, 3), ("cuda:2", 1, 3)]
)
def test_each_rank_takes_its_own_gpu_and_deterministic_kernels(name, rank, gpu, selected):
    os.environ["LOCAL_RANK"] = str(rank)
    os.environ.pop("CUBLAS_WORKSPACE_CONFIG", None)
    assert find_device(name) == torch.device("cuda", gpu)
    assert selected == {"gpu": gpu, "fixed": True}
    assert os.environ["CUBLAS_WORKSPACE_CONFIG"] == ":4096:8"


def test_more_ranks_than_gpus_are_refused(selected):
    os.environ["LOCAL_RANK"] = "4"
    with pytest.raises(UserError, match="cuda:4, for local rank 4, does not exist: there are 4"):
        find_device("cuda")
    assert find_device("cpu") == torch.device("cpu")
    assert not selected
