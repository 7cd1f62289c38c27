"""Fit a seat network by Adam, on minibatches of choices."""

from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from pubteam_rl.algorithms.common.optimiser import Adam
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.models.devices import find_device
from pubteam_rl.models.seat_network import SeatNetwork, Shape
from pubteam_rl.simulators.sparse import Sparse

_BETAS = 0.5, 0.99  # more momentum would feed the cycles of self-play


class Minibatch:
    """B choices with E legal actions, and the network's scores [E] for those."""

    def __init__(self, network: SeatNetwork, features: Sparse, legal: Sparse, rows: Array) -> None:
        self._rows, self._entries, self._legal = rows, legal.entries(rows), legal.take(rows)
        self.scores: Tensor = network(features.take(rows), self._legal)

    def __len__(self) -> int:
        return len(self._rows)

    def pick(self, values: Array) -> Tensor:
        """Return these actions' values [E], out of those of all the choices."""
        return torch.as_tensor(values[self._entries], device=self.scores.device)

    @cached_property
    def log_policy(self) -> Tensor:
        """[E] the logarithm of the softmax within each choice."""
        legal, scores = self._legal, self.scores
        row = torch.as_tensor(legal.row, device=scores.device)
        best = legal.maxima(scores.detach().cpu().numpy())[legal.row]
        shifted = scores - torch.as_tensor(best, device=scores.device)
        totals = scores.new_zeros(len(legal)).index_add(0, row, shifted.exp())
        return shifted - totals.log().index_select(0, row)


# Gives each action's part [E] of the loss.
Loss = Callable[[Minibatch], Tensor]


class Fitter:
    """A network and its optimiser.

    Each rank steps on its own hands, and all average their weights after a fit. To share every
    step's gradients would cost about as much as a second rank saves.
    """

    def __init__(self, shape: Shape, context: Context, rng: np.random.Generator) -> None:
        self._processes = context.processes
        seed = self._processes.broadcast(int(rng.integers(2**62)))
        self.network = SeatNetwork(shape, seed).to(find_device(context.device))
        self._weights = [weight for weight in self.network.parameters() if weight.requires_grad]
        self._adam = Adam(self._weights)

    def fit(
        self, features: Sparse, legal: Sparse, loss: Loss, batches: Iterable[Array], rate: float
    ) -> float:
        """Take one step on each batch of rows, and return the mean loss of a choice."""
        self.network.train()
        losses = []
        for rows in batches:
            if len(rows):
                mean = loss(Minibatch(self.network, features, legal, rows)).sum() / len(rows)
                mean.backward()
                losses.append(mean.item())
                self._adam.step(rate, _BETAS)
        if self._processes.size > 1:
            self._average_weights()
        return float(np.mean(losses)) if losses else 0.0

    @torch.no_grad()
    def _average_weights(self) -> None:
        self._processes.average(flat := torch.cat([weight.flatten() for weight in self._weights]))
        for weight, part in zip(
            self._weights, flat.split([w.numel() for w in self._weights]), strict=True
        ):
            weight.copy_(part.view_as(weight))

    def state_dict(self) -> State:
        """Return the weights and Adam's moments."""
        return {"network": self.network.state_dict(), "adam": {"state": self._adam.moments()}}

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        self.network.load_state_dict(state["network"])
        self._adam.restore(state["adam"]["state"])


def squared_error(targets: Array, weights: Array) -> Loss:
    """Return the loss that draws the scores to their targets [E], with weights [E]."""
    return lambda batch: batch.pick(weights) * (batch.scores - batch.pick(targets)).square()


def shuffled(rows: int, batches: int, passes: int, rng: np.random.Generator) -> Iterator[Array]:
    """Split the rows into random batches, several times."""
    orders = [rng.permutation(rows) for _ in range(passes)]  # now, as threads share the stream
    return (np.sort(batch) for order in orders for batch in np.array_split(order, batches))


class Trail:
    """A copy of a network whose weights follow it slowly, which averages its noise away."""

    def __init__(self, leader: SeatNetwork) -> None:
        self._leader, self.network = leader, deepcopy(leader).requires_grad_(False)

    @torch.no_grad()
    def follow(self, share: float) -> None:
        """Move this share of the way to the leader."""
        for own, new in zip(self.network.parameters(), self._leader.parameters(), strict=True):
            own.lerp_(new, share)
        for own_buffer, buffer in zip(self.network.buffers(), self._leader.buffers(), strict=True):
            own_buffer.copy_(buffer)

    def state_dict(self) -> State:
        """Return the weights."""
        return dict(self.network.state_dict())

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        self.network.load_state_dict(state)
