"""A process group of processes that torchrun has started."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Any, TypeVar

import torch
import torch.distributed as dist

from pubteam_rl.algorithms.common.process_group import ProcessGroup
from pubteam_rl.core.errors import UserError, require
from pubteam_rl.models.devices import find_device

T = TypeVar("T")


class TorchProcessGroup(ProcessGroup):
    """Shares tensors and decisions through torch.distributed."""

    def __init__(self, device: str) -> None:
        on_gpu = find_device(device).type == "cuda"  # this also selects the rank's GPU
        patience = _patience()
        with _together():
            dist.init_process_group("cpu:gloo,cuda:nccl" if on_gpu else "gloo", timeout=patience)
        self.rank, self.size = dist.get_rank(), dist.get_world_size()

    def average(self, tensor: Any) -> None:
        with _together():
            if tensor.is_cuda:
                dist.all_reduce(tensor)
            else:
                self._add_up(tensor)
        tensor.div_(self.size)

    def _add_up(self, tensor: torch.Tensor) -> None:
        """Sum a tensor up a binary tree of ranks, and hand the total back down.

        Gloo's all-reduce goes through worker threads, and on tensors this small, waking those
        costs more than the sum.
        """
        children = [k for k in (2 * self.rank + 1, 2 * self.rank + 2) if k < self.size]
        for child in children:
            dist.recv(part := torch.empty_like(tensor), child)
            tensor.add_(part)
        if self.rank:
            dist.send(tensor, parent := (self.rank - 1) // 2)
            dist.recv(tensor, parent)
        for child in children:
            dist.send(tensor, child)

    def broadcast(self, value: T) -> T:
        return self.scatter([value] * self.size)

    def gather(self, value: T) -> list[T]:
        if self.rank:
            _send(value, 0)
            return []
        return [value, *map(_receive, range(1, self.size))]

    def scatter(self, values: list[T]) -> T:
        if self.rank:
            return _receive(0)
        for rank in range(1, self.size):
            _send(values[rank], rank)
        return values[0]

    def close(self) -> None:
        dist.destroy_process_group()


# Gloo's collectives end on a worker thread, which then needs Python's lock. PyTorch 2.6 holds that
# lock while it waits for the thread in `close`, and can hang. Plain messages use no such thread.
def _send(value: Any, rank: int) -> None:
    with _together():
        dist.send_object_list([value], rank, device=torch.device("cpu"))


def _receive(rank: int) -> Any:
    box = [None]
    with _together():
        dist.recv_object_list(box, rank, device=torch.device("cpu"))
    return box[0]


def _patience() -> timedelta:
    """Return how long to wait for a rank that is silent. Rank 0's baseline must fit in it."""
    text, seconds = os.environ.get("PUBTEAM_RANK_TIMEOUT") or "600", 0.0
    with suppress(ValueError):
        seconds = float(text)
    require(0 < seconds <= 1e9, f"PUBTEAM_RANK_TIMEOUT must be a number of seconds, not {text!r}")
    return timedelta(seconds=seconds)


@contextmanager
def _together() -> Iterator[None]:
    try:
        yield
    except (RuntimeError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise UserError(f"another rank has died or cannot be reached ({cause})") from None
