"""Where the networks run."""

import os

import torch

from pubteam_rl.core.errors import require


def find_device(name: str) -> torch.device:
    """Return the named device, ready for use, or say why it cannot be used.

    Under torchrun, the ranks of one machine take consecutive GPUs, from the named one on.
    """
    kind, _, index = name.partition(":")
    require(
        name == "cpu" or (kind == "cuda" and (name == kind or index.isdecimal())),
        f"device must be cpu, cuda or cuda:N, not {name!r}",
    )
    if kind == "cpu":
        return torch.device(kind)
    count, rank = torch.cuda.device_count(), int(os.environ.get("LOCAL_RANK") or 0)
    cause = "finds no GPU" if torch.version.cuda else "is a build without CUDA"
    require(count, f"device={name} needs a GPU, and this PyTorch {cause}; use device=cpu")
    number = int(index or 0) + rank
    wanted = f"cuda:{number}, for local rank {rank}," if rank else f"device={name}"
    require(number < count, f"{wanted} does not exist: there are {count} GPUs")
    _make_repeatable()
    torch.cuda.set_device(number)
    return torch.device(kind, number)


def _make_repeatable() -> None:
    """Choose CUDA's deterministic kernels, so that equal seeds give equal figures."""
    # Older builds of PyTorch need this before cuBLAS is first used.
    os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")
    torch.backends.cudnn.benchmark = False
    # A user's network may need an operation that has no such kernel. It then runs, and warns.
    if not torch.are_deterministic_algorithms_enabled():
        torch.use_deterministic_algorithms(True, warn_only=True)
