"""A moving average of a network's weights."""

import copy

import torch

from pubteam_rl.algorithm import State
from pubteam_rl.networks.heads import PrescriptionHead


class SmoothedHead:
    """Trails a head that is being trained, and so leaves out the noise of its latest fits.

    Args:
        span: the share of the iterations so far over which old weights fade. It is above 0.
    """

    def __init__(self, trained: PrescriptionHead, span: float) -> None:
        self._trained, self._span = trained, span
        self.head = copy.deepcopy(trained, {id(trained.side): trained.side})  # one game serves both
        self._weights = self.head.network.flat.detach()

    def follow(self, iteration: int) -> None:
        """Move towards the trained head, after its fit in an iteration."""
        share = min(1 / (self._span * iteration), 1.0)
        self._weights.lerp_(self._trained.network.flat.detach(), share)

    def state_dict(self) -> State:
        """Return the weights."""
        return {"weights": self._weights.cpu().numpy().copy()}

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        self._weights.copy_(torch.tensor(state["weights"]))
