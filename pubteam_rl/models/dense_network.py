"""A user's module from dense observations to logits, behind the built-in network's sparse rows."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor, nn

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import UserError, require
from pubteam_rl.policies.mixtures import Spaces
from pubteam_rl.simulators.sparse import Sparse

_NUMBERS_AT_ONCE = 2_000_000  # in the inputs and logits of one call


class DenseNetwork(nn.Module):
    """Calls a module in eval mode, on its own device and in its own floating-point type."""

    def __init__(self, module: nn.Module, spaces: Spaces) -> None:
        super().__init__()
        self.module, self.spaces = module, spaces

    def read(self, observation: Sparse, legal: Sparse) -> Array:
        """Return the legal actions' logits [E]."""
        size = max(_NUMBERS_AT_ONCE // (self.spaces.observation_size + self.spaces.num_actions), 1)
        parts = [np.zeros(0, np.float32)]
        for low in range(0, len(legal), size):
            own = legal.span(low, low + size)
            logits = self._logits(self.spaces.dense(observation.span(low, low + size)))
            parts.append(logits[own.row, own.column])
        scores = np.concatenate(parts)
        require(
            np.isfinite(legal.maxima(scores)).all() and not np.isnan(scores).any(),
            "a network's output is not a number: if it is in training, lower its learning rate",
        )
        return scores

    def sample_logits(self, rows: int = 3) -> Array:
        """Return the logits of some made-up observations, which are always the same."""
        cells = np.arange(rows * self.spaces.observation_size).reshape(rows, -1)
        return self._logits((np.sin(cells * cells % 1009) > 0.7).astype(np.float32))

    def try_out(self) -> None:
        """Refuse a module that is no function of one observation. Lazy layers get their weights."""
        name = type(self.module).__name__
        try:
            several, alone = self.sample_logits(3), self.sample_logits(1)
        except UserError:
            raise
        except (RuntimeError, TypeError, ValueError, IndexError, AttributeError) as error:
            raise UserError(
                f"the module {name} fails on [B, {self.spaces.observation_size}] inputs "
                f"(env.observation_size): {' '.join(str(error).split()):.300}"
            ) from error
        require(
            self.agree(several[:1], alone),
            f"in eval mode, the logits of the module {name} are random or depend on the batch's "
            "other rows, so it would not play as it is scored",
        )

    def agree(self, logits: Array, others: Array) -> bool:
        """Whether two results differ by no more than rounding does."""
        slack = max(1e-3, 16 * torch.finfo(self._like.dtype).eps)
        scale = np.abs(logits[np.isfinite(logits)]).max(initial=1e-3)
        return np.allclose(logits, others, rtol=0, atol=slack * scale, equal_nan=True)

    @property
    def _like(self) -> Tensor:
        return next((w for w in self.parameters() if w.is_floating_point()), torch.zeros(0))

    def _logits(self, observations: Array) -> Array:
        like, wanted = self._like, [len(observations), self.spaces.num_actions]
        with torch.no_grad(), _in_eval_mode(self.module):
            result = self.module(torch.from_numpy(observations).to(like.device, like.dtype))
        got = list(result.shape) if isinstance(result, Tensor) else f"a {type(result).__name__}"
        require(
            got == wanted,
            f"the module {type(self.module).__name__} must map {list(observations.shape)} to "
            f"logits {wanted} (env.num_actions), and gave {got}",
        )
        return result.detach().float().cpu().numpy()


@contextmanager
def _in_eval_mode(module: nn.Module) -> Iterator[None]:
    training = [part for part in module.modules() if part.training]
    for part in training:
        part.training = False
    try:
        yield
    finally:
        for part in training:
            part.training = True
