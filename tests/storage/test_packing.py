import gc
import random
import weakref
from collections import deque

import numpy as np
import pytest
import torch

from pubteam_rl import UserError
from pubteam_rl.storage.archive import read_state, write_state


def stored(state, tmp_path):
    write_state(tmp_path / "state.npz", 1, {"state": state})
    return read_state(tmp_path / "state.npz", 1)["state"]


def test_python_data_comes_back_as_it_was(tmp_path):
    state = {
        "keys": {1: "one", (2, "b"): None, "__array__": "array0"},
        "random": random.Random(0).getstate(),
        "others": [b"\0\xff", {3}, deque([1.5], 4), float("inf")],
    }
    back = stored(state, tmp_path)
    assert back == state
    assert back["others"][2].maxlen == 4


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16, torch.int64, torch.bool])
def test_tensors_keep_their_type_and_shape(dtype, tmp_path):
    grid = torch.arange(6).reshape(2, 3).to(dtype)
    tensors = [grid.T, grid[0, 1], grid[:0], grid[:, 1], grid[:1, 1]]
    for before, after in zip(tensors, stored(tensors, tmp_path), strict=True):
        assert after.dtype == dtype
        assert torch.equal(before, after)


def test_an_optimiser_goes_on_as_if_never_stored(tmp_path):
    def step(weights, adam):
        adam.zero_grad()
        (weights**3).sum().backward()
        adam.step()

    first, second = (torch.nn.Parameter(torch.arange(3.0)) for _ in range(2))
    adams = [torch.optim.Adam([weights], 0.1) for weights in (first, second)]
    step(first, adams[0])
    state = stored({"weights": first, "adam": adams[0].state_dict()}, tmp_path)
    second.data.copy_(state["weights"])
    adams[1].load_state_dict(state["adam"])
    step(first, adams[0])
    step(second, adams[1])
    assert torch.equal(first, second)


@pytest.mark.parametrize("value", [object(), np.array([None]), torch.nn.Linear(1, 1)])
def test_what_would_need_pickle_is_refused_by_name(value, tmp_path):
    with pytest.raises(UserError, match=r"cannot save .*\['net'\]\[0\]"):
        stored({"net": [value]}, tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_written_state_is_freed_without_a_garbage_collection(tmp_path):
    state = {"tables": [np.zeros(3)]}
    table = weakref.ref(state["tables"][0])
    gc.disable()
    try:
        write_state(tmp_path / "state.npz", 1, state)
        del state
        assert table() is None
    finally:
        gc.enable()
