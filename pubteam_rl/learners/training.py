"""A head with its optimiser."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from pubteam_rl.algorithm import State
from pubteam_rl.arrays import Array
from pubteam_rl.env.side import Side
from pubteam_rl.env.steps import Steps
from pubteam_rl.errors import UserError, require
from pubteam_rl.learners.cluster import Context
from pubteam_rl.learners.heads import HeadKind, PrescriptionHead
from pubteam_rl.learners.network import Inputs
from pubteam_rl.schema import between, positive, rule

_BETAS = (0.5, 0.99)  # targets change with every fit, so old gradients soon mislead


@dataclass(frozen=True)
class HeadConfig:
    """The settings that all learners share."""

    name: str
    head: HeadKind
    hidden: list[int] = rule(
        lambda widths: 0 < len(widths) <= 32 and min(widths) > 0 and max(widths) <= 8192,
        "a list of 1 to 32 widths, each from 1 to 8192",
    )
    batch_size: int = between(1, 100_000)
    learning_rate: float = positive()
    rate_decay: float = positive()

    def decay(self, iteration: int) -> float:
        """Return the factor on the learning rates in an iteration."""
        return float((1 + iteration / self.rate_decay) ** -0.5)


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


class Trainee:
    """A head that Adam trains. All processes of a cluster keep the same weights."""

    def __init__(self, side: Side, config: HeadConfig, context: Context, role: str) -> None:
        self._role, self._cluster = role, context.cluster
        self._batch = context.cluster.share(config.batch_size)
        seed = np.random.SeedSequence([context.seed, *role.encode()]).generate_state(1).item()
        self.head = PrescriptionHead(side, config.head, config.hidden, seed)
        self.head.to(find_device(context.device))
        self._weights = self.head.network.flat
        self._adam = torch.optim.Adam([self._weights], betas=_BETAS, eps=1e-10, fused=True)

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
