"""A moving average of a network's weights."""

import torch
from torch import nn

from pubteam_rl.algorithm import State
from pubteam_rl.learners.trainer import copy_weights, load_weights


class MovingAverage:
    """Makes a network trail its twin that is being trained, less the noise of the latest fits.

    Args:
        span: the share of the iterations so far over which old weights fade. It is above 0.
    """

    def __init__(self, trailing: nn.Module, trained: nn.Module, span: float) -> None:
        self._trailing, self._trained, self._span = trailing, trained, span

    @torch.no_grad()
    def follow(self, iteration: int) -> None:
        """Move towards the trained weights, after their fit in an iteration. Buffers are copied."""
        share = min(1 / (self._span * iteration), 1.0)
        for old, new in zip(self._trailing.parameters(), self._trained.parameters(), strict=True):
            if new.requires_grad:
                old.lerp_(new, share)
        for held, latest in zip(self._trailing.buffers(), self._trained.buffers(), strict=True):
            held.copy_(latest)

    def state_dict(self) -> State:
        """Return the trailing network's state."""
        return {"network": copy_weights(self._trailing)}

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        load_weights(self._trailing, state["network"])
