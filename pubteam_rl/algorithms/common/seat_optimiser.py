"""Fit a seat network by Adam, on minibatches of decisions."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from pubteam_rl.algorithms.common.optimiser import Optimiser, Weights
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.models.devices import find_device
from pubteam_rl.models.seat_network import SeatNetwork, Shape
from pubteam_rl.simulators.sparse import Sparse

_BETAS = 0.5, 0.99  # more momentum would feed the cycles of self-play


class Minibatch:
    """B decisions with E legal actions, and the network's scores [E] for those."""

    def __init__(
        self, network: SeatNetwork, observation: Sparse, legal: Sparse, rows: Array
    ) -> None:
        self._rows, self._entries, self._legal = rows, legal.entries(rows), legal.take(rows)
        self.scores: Tensor = network(observation.take(rows), self._legal)

    def __len__(self) -> int:
        return len(self._rows)

    def pick(self, values: Array) -> Tensor:
        """Return these actions' values [E], out of those of all the decisions."""
        return torch.as_tensor(values[self._entries], device=self.scores.device)

    @cached_property
    def log_policy(self) -> Tensor:
        """[E] the logarithm of the softmax within each decision."""
        legal, scores = self._legal, self.scores
        row = torch.as_tensor(legal.row, device=scores.device)
        best = legal.maxima(scores.detach().cpu().numpy())[legal.row]
        shifted = scores - torch.as_tensor(best, device=scores.device)
        totals = scores.new_zeros(len(legal)).index_add(0, row, shifted.exp())
        return shifted - totals.log().index_select(0, row)


# Gives each action's part [E] of the loss.
Loss = Callable[[Minibatch], Tensor]


class SeatOptimiser(Optimiser):
    """A new seat network, which is fitted on sparse rows.

    Each rank steps on its own episodes, and all average their weights after a fit. To share every
    step's gradients would cost about as much as a second rank saves.
    """

    network: SeatNetwork

    def __init__(self, shape: Shape, context: Context, rng: np.random.Generator) -> None:
        seed = context.processes.broadcast(int(rng.integers(2**62)))
        network = SeatNetwork(shape, seed).to(find_device(context.device))
        super().__init__(network, "seat", context.processes, eps=1e-8)

    def descend(
        self, observation: Sparse, legal: Sparse, loss: Loss, batches: Iterable[Array], rate: float
    ) -> float:
        """Take one step on each batch of rows, and return the mean loss of a decision."""
        self.network.train()
        losses = []
        for rows in filter(len, batches):
            mean = loss(Minibatch(self.network, observation, legal, rows)).sum() / len(rows)
            mean.backward()
            losses.append(mean.item())
            self.adam.step(rate, _BETAS)
        if self._processes.size > 1:
            self.average([*self.weights])
        return float(np.mean(losses)) if losses else 0.0

    def state_dict(self) -> State:
        """Return the weights, and Adam's moments by each weight's index."""
        return {"network": Weights.state_dict(self), "adam": {"state": self.adam.moments()}}

    def load_state_dict(self, state: State) -> None:
        Weights.load_state_dict(self, state["network"])
        self.adam.restore(state["adam"]["state"])


def squared_error(targets: Array, weights: Array) -> Loss:
    """Return the loss that draws the scores to their targets [E], with weights [E]."""
    return lambda batch: batch.pick(weights) * (batch.scores - batch.pick(targets)).square()
