"""PyTorch's fused AdamW step, and the moments that it keeps.

`torch.optim.AdamW` does the same sums. But it imports PyTorch's compiler, which takes seconds at
each start, and on a small network its hooks cost as much as its step.
"""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor
from torch.optim.adamw import adamw

from pubteam_rl.algorithm import State
from pubteam_rl.errors import require


class Adam:
    """Steps some weights along their gradients. One that has none stays as it is."""

    def __init__(self, weights: Sequence[Tensor], eps: float = 1e-8) -> None:
        self._weights, self._eps = weights, eps
        self._moments: dict[int, dict[str, Tensor]] = {}

    @torch.no_grad()
    def step(self, rate: float, betas: tuple[float, float], weight_decay: float = 0.0) -> None:
        """Take one step, and clear the gradients."""
        gradients = {i: w.grad for i, w in enumerate(self._weights) if w.grad is not None}
        for index in gradients.keys() - self._moments.keys():
            self._moments[index] = self._first_moments(index)
        moments = [self._moments[index] for index in gradients]
        adamw(
            [self._weights[index] for index in gradients],
            list(gradients.values()),
            [own["exp_avg"] for own in moments],
            [own["exp_avg_sq"] for own in moments],
            [],
            [own["step"] for own in moments],
            fused=True,
            amsgrad=False,
            beta1=betas[0],
            beta2=betas[1],
            lr=rate,
            weight_decay=weight_decay,
            eps=self._eps,
            maximize=False,
        )
        for weight in self._weights:
            weight.grad = None

    def moments(self) -> dict[int, dict[str, Tensor]]:
        """Return a copy of the moments, by the index of each weight that has taken a step."""
        held = sorted(self._moments.items())
        return {index: {key: part.clone() for key, part in own.items()} for index, own in held}

    def restore(self, moments: Mapping[int, State]) -> None:
        """Restore what `moments` returned. Arrays may stand for its tensors."""
        misfit = "the checkpoint's optimiser does not fit its network"
        require(all(index in range(len(self._weights)) for index in moments), misfit)
        # The fused step trusts the moments to be laid out as the weight is.
        self._moments = {index: self._first_moments(index) for index in moments}
        for index, own in self._moments.items():
            for key, part in own.items():
                stored = torch.as_tensor(moments[index][key])
                require(stored.shape == part.shape, misfit)
                part.copy_(stored)

    def _first_moments(self, index: int) -> dict[str, Tensor]:
        weight = self._weights[index]
        return {
            "step": weight.new_zeros((), dtype=torch.float32),
            "exp_avg": torch.zeros_like(weight),
            "exp_avg_sq": torch.zeros_like(weight),
        }
