"""A cluster of processes that torchrun has started."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import timedelta
from typing import Any, TypeVar

import torch
import torch.distributed as dist

from pubteam_rl.errors import UserError, require
from pubteam_rl.learners.cluster import Cluster
from pubteam_rl.learners.devices import find_device

T = TypeVar("T")


class TorchCluster(Cluster):
    """Shares tensors and decisions through torch.distributed."""

    def __init__(self, device: str) -> None:
        on_gpu = find_device(device).type == "cuda"
        if on_gpu:
            torch.cuda.set_device(find_device(f"cuda:{os.environ.get('LOCAL_RANK', 0)}"))
        patience = _patience()
        with _together(), _polite_threads():
            dist.init_process_group("cpu:gloo,cuda:nccl" if on_gpu else "gloo", timeout=patience)
        self.rank, self.size = dist.get_rank(), dist.get_world_size()

    def average(self, tensor: Any) -> None:
        with _together():
            dist.all_reduce(tensor)
        tensor.div_(self.size)

    def broadcast(self, value: T) -> T:
        box = [value]
        with _together():
            dist.broadcast_object_list(box, device=torch.device("cpu"))
        return box[0]

    def gather(self, value: T) -> list[T]:
        values = [value] * self.size if self.rank == 0 else None
        with _together():
            dist.gather_object(value, values)
        return values or []

    def scatter(self, values: list[T]) -> T:
        box = values[:1]
        with _together():
            dist.scatter_object_list(box, values if self.rank == 0 else None)
        return box[0]

    def close(self) -> None:
        dist.destroy_process_group()


def _patience() -> timedelta:
    """Return how long to wait for a rank that is silent. Rank 0's baseline must fit in it."""
    text, seconds = os.environ.get("PUBTEAM_RANK_TIMEOUT") or "600", 0.0
    with suppress(ValueError):
        seconds = float(text)
    require(0 < seconds <= 1e9, f"PUBTEAM_RANK_TIMEOUT must be a number of seconds, not {text!r}")
    return timedelta(seconds=seconds)


@contextmanager
def _polite_threads() -> Iterator[None]:
    """Keep the threads that start in here from taking a busy core as they wake.

    With no core to spare, Gloo's threads otherwise interrupt the very thread that they wait for,
    and each exchange costs a time slice.
    """
    with ExitStack() as stack:
        with suppress(AttributeError, OSError):  # only Linux offers this, and a sandbox may refuse
            if os.sched_getscheduler(0) == os.SCHED_OTHER:
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
                stack.callback(os.sched_setscheduler, 0, os.SCHED_OTHER, os.sched_param(0))
        yield


@contextmanager
def _together() -> Iterator[None]:
    try:
        yield
    except (RuntimeError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise UserError(f"another rank has died or cannot be reached ({cause})") from None
