"""A head with its optimiser."""

import math
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from pubteam_rl.algorithm import State
from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.errors import UserError
from pubteam_rl.learners.config import LearnerConfig
from pubteam_rl.learners.ranks.cluster import Context
from pubteam_rl.networks.devices import find_device
from pubteam_rl.networks.heads import PrescriptionHead
from pubteam_rl.networks.perceptron import Inputs

_BETAS = (0.5, 0.99)  # targets change with every fit, so old gradients soon mislead


class Trainee:
    """A head that Adam trains. All processes of a cluster keep the same weights."""

    def __init__(self, side: Side, config: LearnerConfig, context: Context, role: str) -> None:
        self._role, self._cluster = role, context.cluster
        self._batch = context.cluster.share(config.batch_size)
        seed = np.random.SeedSequence([context.seed, *role.encode()]).generate_state(1).item()
        self.head = PrescriptionHead(side, config.head, config.hidden, seed)
        self.head.to(find_device(context.device))
        self._weights = self.head.network.flat
        self._adam = torch.optim.AdamW(
            [self._weights], betas=_BETAS, eps=1e-10, weight_decay=0, fused=True
        )

    def decay_weights(self, strength: float) -> None:
        """Make each Adam step from now on shrink the weights by `strength` times its rate."""
        self._adam.param_groups[0]["weight_decay"] = strength

    def fit(
        self,
        steps: Steps | Inputs,
        wanted: Array | Tensor,
        slope: Callable[..., Tensor],
        updates: int,
        rate: float,
        rng: np.random.Generator,
    ) -> float:
        """Take Adam steps on minibatches, at a rate that falls to 0. Return the last loss.

        `slope(scores, *columns)` is the loss's gradient in a minibatch's scores [B, A], given its
        K columns [B, A] of `wanted` [B, K, A]. The loss reported is that gradient's mean square.
        """
        inputs = self.head.encode(steps) if isinstance(steps, Steps) else steps
        wanted = torch.as_tensor(wanted, dtype=torch.float32, device=self._weights.device)
        count, batch = len(wanted), min(self._batch, len(wanted))
        epochs = updates * batch // max(count, 1) + 1
        order = self.head.tensor(np.hstack([rng.permutation(count) for _ in range(epochs)]))
        for done in range(updates):
            rows = order[done * batch : (done + 1) * batch]
            columns = wanted.index_select(0, rows).unbind(dim=1)
            errors = self.head.network.backpropagate(inputs.take(rows), slope, columns)
            self._cluster.average(self._weights.grad)
            self._adam.param_groups[0]["lr"] = rate * (1 - done / updates)
            self._adam.step()
        loss = float(errors.square().sum()) / max(batch, 1)
        if not math.isfinite(loss + float(self._weights.detach().square().sum())):
            raise UserError(
                f"the loss of the {self._role} network is not finite; lower the learning rate"
            )
        return loss

    def state_dict(self) -> State:
        """Return the weights and Adam's moments."""
        moments = self._adam.state_dict()["state"].get(0, {})
        return {
            "weights": self._weights.detach().cpu().numpy().copy(),
            "adam": {name: value.cpu().numpy().copy() for name, value in moments.items()},
        }

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        self._weights.detach().copy_(torch.tensor(state["weights"]))
        moments = {name: torch.tensor(value) for name, value in state["adam"].items()}
        self._adam.load_state_dict(
            self._adam.state_dict() | {"state": {0: moments} if moments else {}}
        )
