"""Where the networks run."""

import torch

from pubteam_rl.errors import require


def find_device(name: str) -> torch.device:
    """Return the named device, or say why it cannot be used."""
    kind, _, index = name.partition(":")
    require(
        name == "cpu" or (kind == "cuda" and (name == kind or index.isdecimal())),
        f"device must be cpu, cuda or cuda:N, not {name!r}",
    )
    if kind == "cuda":
        count = torch.cuda.device_count()
        cause = "finds no GPU" if torch.version.cuda else "is a build without CUDA"
        require(count, f"device={name} needs a GPU, and this PyTorch {cause}; use device=cpu")
        require(int(index or 0) < count, f"device={name} does not exist: there are {count} GPUs")
    return torch.device(kind, int(index)) if index else torch.device(kind)
