"""Fit a network to a loss by Adam, alone or in step with a cluster's other processes."""

import copy
import math
from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor, nn

from pubteam_rl.algorithm import State
from pubteam_rl.arrays import Array
from pubteam_rl.errors import UserError, require
from pubteam_rl.learners.adam import Adam
from pubteam_rl.learners.ranks.cluster import Cluster

_MOMENTUM = 0.5  # targets change with every fit, so old gradients soon mislead
FORGETTING = 0.01


class Trainer:
    """A network's optimiser.

    The network is in train mode for the first half of each fit, and else in eval mode. So a fit
    ends on the very function that is played, and that the next targets may be built on: the gap
    that dropout or batch normalisation leaves between the two modes would add up over the fits.

    Args:
        network: already on its device. Every process must start with the same weights.
        name: what messages call it.
        batch_size: the rows of one step, over all processes.
    """

    def __init__(self, network: nn.Module, name: str, batch_size: int, cluster: Cluster) -> None:
        self._network, self._name, self._cluster = network.eval(), name, cluster
        self._batch = cluster.share(batch_size)
        named = {name: w for name, w in network.named_parameters() if w.requires_grad}
        self._names, self._weights = list(named), list(named.values())
        self._adam = Adam(self._weights, eps=1e-10)

    @torch.inference_mode(False)
    @torch.enable_grad()
    def fit(
        self,
        loss: Callable[..., Tensor],
        inputs: Sequence[Tensor],
        wanted: Sequence[Array | Tensor],
        *,
        updates: int,
        rate: float,
        rng: np.random.Generator,
        weight_decay: float = 0.0,
        forgetting: float = FORGETTING,
    ) -> float:
        """Minimise the mean of `loss(network(*inputs), *wanted)`, which gives each row's loss [B].

        Takes `updates` steps on shuffled minibatches, at a rate that falls from `rate` to 0.
        `forgetting` is each step's share in Adam's mean of the squared gradients.
        Returns the mean loss of this process's minibatches, each as it was before its step.
        """
        device, count = self._weights[0].device, len(inputs[0])
        columns = [torch.as_tensor(c, dtype=torch.float32, device=device) for c in wanted]
        batch = min(self._batch, count)
        epochs = updates * batch // max(count, 1) + 1
        order = np.hstack([rng.permutation(count) for _ in range(epochs)])[: updates * batch]
        shuffled = torch.as_tensor(order, device=device).view(updates, batch)
        losses = []
        self._network.train()
        for done, rows in enumerate(shuffled):
            if done == (updates + 1) // 2:
                self._network.eval()
            outputs = self._network(*(column.index_select(0, rows) for column in inputs))
            row_losses = loss(outputs, *(column.index_select(0, rows) for column in columns))
            mean = row_losses.mean() if batch else row_losses.sum()
            self._find_gradients(mean)
            self._adam.step(rate * (1 - done / updates), (_MOMENTUM, 1 - forgetting), weight_decay)
            losses.append(mean.detach())
        self._network.eval()
        if self._cluster.size > 1:
            self._average([b for b in self._network.buffers() if b.is_floating_point()])
        result = float(torch.stack(losses).mean())
        size = nn.utils.parameters_to_vector(self._weights).detach().square().sum()
        if not math.isfinite(result + float(size)):
            raise UserError(
                f"the loss of the {self._name} network is not finite; lower the learning rate"
            )
        return result

    def _find_gradients(self, loss: Tensor) -> None:
        if loss.requires_grad:  # an empty batch may have skipped the network
            torch.autograd.backward(loss)
        if self._cluster.size > 1:
            gradients = [torch.zeros_like(w) if w.grad is None else w.grad for w in self._weights]
            self._average(gradients)
            for weight, gradient in zip(self._weights, gradients, strict=True):
                weight.grad = gradient

    def _average(self, tensors: list[Tensor]) -> None:
        """Replace tensors by their means over all processes, in one message."""
        if tensors:
            flat = torch.cat([tensor.flatten() for tensor in tensors])
            self._cluster.average(flat)
            for tensor, mean in zip(tensors, flat.split([t.numel() for t in tensors]), strict=True):
                tensor.copy_(mean.view_as(tensor))

    def state_dict(self) -> State:
        """Return a copy of the network's state, and of Adam's by each weight's name."""
        moments = {self._names[index]: own for index, own in self._adam.moments().items()}
        return {"network": copy_weights(self._network), "adam": moments}

    @torch.inference_mode(False)
    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned. Arrays may stand for its tensors."""
        load_weights(self._network, state["network"])
        self._adam.restore({self._names.index(name): own for name, own in state["adam"].items()})


def copy_weights(network: nn.Module) -> State:
    """Return a network's `state_dict`, which later training leaves as it is."""
    return copy.deepcopy(dict(network.state_dict()))


def load_weights(network: nn.Module, state: State) -> None:
    """Restore what `copy_weights` returned. Arrays may stand for its tensors."""
    network.load_state_dict(
        {k: torch.tensor(v) if isinstance(v, np.ndarray) else v for k, v in state.items()}
    )
    finite = all(weight.isfinite().all() for weight in network.parameters())
    require(finite, "the checkpoint is damaged: a network's weights are not finite")
