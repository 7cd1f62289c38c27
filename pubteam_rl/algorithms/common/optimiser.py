"""Fit a network by Adam, and keep a moving average of its weights."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.optim.adamw import adamw

from pubteam_rl.algorithms.common.process_group import ProcessGroup
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import UserError, require

_MOMENTUM = 0.5  # targets change with every fit, so old gradients soon mislead
FORGETTING = 0.01


class Adam:
    """PyTorch's fused AdamW step, and its moments. A weight with no gradient stays as it is.

    `torch.optim.AdamW` does the same sums. But it imports PyTorch's compiler, which takes seconds
    at each start, and on a small network its hooks cost as much as its step.
    """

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


class Weights:
    """A network's part of a checkpoint."""

    network: nn.Module

    def state_dict(self) -> State:
        """Return the network's state, which later training leaves as it is."""
        return copy.deepcopy(dict(self.network.state_dict()))

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned. Arrays may stand for its tensors."""
        self.network.load_state_dict(
            {k: torch.tensor(v) if isinstance(v, np.ndarray) else v for k, v in state.items()}
        )
        finite = all(weight.isfinite().all() for weight in self.network.parameters())
        require(finite, "the checkpoint is damaged: a network's weights are not finite")


class Optimiser(Weights):
    """Fits a network by Adam, alone or in step with the other processes of a group.

    Args:
        network: already on its device. Every process must start with the same weights.
        name: what messages call it.
    """

    def __init__(
        self, network: nn.Module, name: str, processes: ProcessGroup, eps: float = 1e-10
    ) -> None:
        self.network, self._name, self._processes = network.eval(), name, processes
        named = {name: w for name, w in network.named_parameters() if w.requires_grad}
        self._names, self.weights = list(named), list(named.values())
        self.adam = Adam(self.weights, eps)

    @torch.inference_mode(False)
    @torch.enable_grad()
    def fit(
        self,
        loss: Callable[..., Tensor],
        inputs: Sequence[Tensor],
        wanted: Sequence[Array | Tensor],
        *,
        batch_size: int,
        updates: int,
        rate: float,
        rng: np.random.Generator,
        weight_decay: float = 0.0,
        forgetting: float = FORGETTING,
    ) -> float:
        """Minimise the mean of `loss(network(*inputs), *wanted)`, which gives each row's loss [B].

        Takes `updates` steps on shuffled minibatches, at a rate that falls from `rate` to 0.
        `forgetting` is each step's share in Adam's mean of the squared gradients.
        `batch_size` counts the rows of all processes. Returns the mean loss of this process's
        minibatches, each as it was before its step.

        The network is in train mode for the first half of the steps, and else in eval mode. So a
        fit ends on the very function that is played, and that the next targets may be built on:
        the gap that dropout or batch normalisation leaves between the modes would add up.
        """
        device, count = self.weights[0].device, len(inputs[0])
        columns = [torch.as_tensor(c, dtype=torch.float32, device=device) for c in wanted]
        batch = min(self._processes.share(batch_size), count)
        epochs = updates * batch // max(count, 1) + 1
        order = np.hstack([rng.permutation(count) for _ in range(epochs)])[: updates * batch]
        shuffled = torch.as_tensor(order, device=device).view(updates, batch)
        losses = []
        self.network.train()
        for done, rows in enumerate(shuffled):
            if done == (updates + 1) // 2:
                self.network.eval()
            outputs = self.network(*(column.index_select(0, rows) for column in inputs))
            row_losses = loss(outputs, *(column.index_select(0, rows) for column in columns))
            mean = row_losses.mean() if batch else row_losses.sum()
            self._find_gradients(mean)
            self.adam.step(rate * (1 - done / updates), (_MOMENTUM, 1 - forgetting), weight_decay)
            losses.append(mean.detach())
        self.network.eval()
        if self._processes.size > 1:
            self.average([b for b in self.network.buffers() if b.is_floating_point()])
        result = float(torch.stack(losses).mean())
        size = nn.utils.parameters_to_vector(self.weights).detach().square().sum()
        if not math.isfinite(result + float(size)):
            raise UserError(
                f"the loss of the {self._name} network is not finite; lower the learning rate"
            )
        return result

    def _find_gradients(self, loss: Tensor) -> None:
        if loss.requires_grad:  # an empty batch may have skipped the network
            torch.autograd.backward(loss)
        if self._processes.size > 1:
            gradients = [torch.zeros_like(w) if w.grad is None else w.grad for w in self.weights]
            self.average(gradients)
            for weight, gradient in zip(self.weights, gradients, strict=True):
                weight.grad = gradient

    @torch.no_grad()
    def average(self, tensors: list[Tensor]) -> None:
        """Replace tensors by their means over all processes, in one message."""
        if tensors:
            flat = torch.cat([tensor.flatten() for tensor in tensors])
            self._processes.average(flat)
            for tensor, mean in zip(tensors, flat.split([t.numel() for t in tensors]), strict=True):
                tensor.copy_(mean.view_as(tensor))

    def state_dict(self) -> State:
        """Return a copy of the network's state, and of Adam's by each weight's name."""
        moments = {self._names[index]: own for index, own in self.adam.moments().items()}
        return {"network": super().state_dict(), "adam": moments}

    @torch.inference_mode(False)
    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned. Arrays may stand for its tensors."""
        super().load_state_dict(state["network"])
        self.adam.restore({self._names.index(name): own for name, own in state["adam"].items()})


class Ema(Weights):
    """An exponential moving average of a network's weights, free of its latest fits' noise.

    Args:
        network: where to keep the average. By default it is a copy of `trained`.
    """

    def __init__(self, trained: nn.Module, network: nn.Module | None = None) -> None:
        self._trained = trained
        self.network = copy.deepcopy(trained).requires_grad_(False) if network is None else network

    @torch.no_grad()
    def follow(self, share: float) -> None:
        """Move this share of the way to the trained weights. Buffers are copied."""
        for old, new in zip(self.network.parameters(), self._trained.parameters(), strict=True):
            if new.requires_grad:
                old.lerp_(new, share)
        for held, latest in zip(self.network.buffers(), self._trained.buffers(), strict=True):
            held.copy_(latest)
