"""The signal kind of `PrescriptionHead`: the signals' logits, and the actions' under each."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from pubteam_rl.beliefs.sequences import EMPTY, normalise_plans
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.models.custom import NetworkFactory
from pubteam_rl.models.signal_network import SignalNetwork
from pubteam_rl.policies.plans import PlanMixture


class SignalPolicy(nn.Module):
    """Scores a step by its information set and its hand's signal, and by no belief.

    Attributes:
        signal_logits: [K] those of the draw before the deal. They start equal.
    """

    def __init__(
        self,
        side: Side,
        signals: int,
        hidden: Sequence[int],
        seed: int,
        network: NetworkFactory | None,
    ) -> None:
        super().__init__()
        require(1 <= signals <= 1024, f"signals must be from 1 to 1,024, not {signals}")
        infosets = np.arange(len(side.sequences.node))
        self.actions = SignalNetwork(side, infosets, signals, hidden, seed, network).train()
        self.signal_logits = nn.Parameter(torch.zeros(signals, dtype=torch.float32))
        self._side = side
        self._latest: PlanMixture | None = None

    def forward(self, rows: Tensor, places: Tensor, signals: Tensor, columns: Tensor) -> Tensor:
        """Return the logits [B, A] for what `encode` gave."""
        rows, row_of = rows.unique(return_inverse=True)  # one pass serves all states of a node
        scores = self.actions(self.actions.features[rows])
        return scores[row_of[:, None], places[:, None], columns, signals[:, None]]

    def encode(self, steps: Steps, signals: Array) -> list[Array]:
        """Return the arguments of `forward` for some steps, each under its signal [B]."""
        infosets = self._side.sequences.infoset_of[steps.states]
        columns = np.maximum(steps.legal.cumsum(axis=1) - 1, 0)
        return [self.actions.row_of[infosets], self.actions.place_of[infosets], signals, columns]

    def checked(self, signals: Tensor | Array | None, hands: int) -> Array:
        """Return a user's signals as an array [hands], or say what is wrong with them."""
        require(signals is not None, "a signal head needs signals=, from head.draw_signals")
        given, count = torch.as_tensor(signals).cpu().numpy(), len(self.signal_logits)
        require(
            given.shape == (hands,)
            and given.dtype.kind in "iu"
            and ((given >= 0) & (given < count)).all(),
            f"signals must be {hands} whole numbers from 0 to {count - 1}, one for each hand",
        )
        return given.astype(np.int64)

    def mixture(self) -> PlanMixture:
        """Return one plan for each signal. While they stay the same, so does the object."""
        sequences = self._side.sequences
        logits = np.zeros((sequences.first[-1], len(self.signal_logits)))
        self.actions.write_scores(np.arange(len(self.actions.nodes)), logits)
        weights = self.signal_logits.detach().cpu().double().softmax(dim=0).numpy()
        require(np.isfinite(logits.sum() + weights.sum()), "the network's output is not finite")
        firsts = np.append(EMPTY, sequences.first)
        logits -= np.maximum.reduceat(logits, firsts[:-1]).repeat(np.diff(firsts), axis=0)
        plans, old = normalise_plans(sequences, np.exp(logits.T, order="C")), self._latest
        if old and np.array_equal(old.plans, plans) and np.array_equal(old.weights, weights):
            return old
        self._latest = PlanMixture(self._side, weights, plans)
        return self._latest
