"""Factored prescription heads: one action distribution for each private state."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Literal

import numpy as np
import torch
from torch import Tensor, nn

from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps, first_steps
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import UserError, require
from pubteam_rl.core.schema import convert, plain
from pubteam_rl.envs.folded import Observation
from pubteam_rl.models.custom import CustomNetwork, NetworkFactory
from pubteam_rl.models.features import StepEncoder
from pubteam_rl.models.perceptron import Perceptron
from pubteam_rl.models.signal_policy import SignalPolicy
from pubteam_rl.policies.plans import PlanMixture

HeadKind = Literal["autoregressive", "independent"]
_Kind = Literal[HeadKind, "signal"]
NO_ACTION = -1
_SIGNALS = 16
_ROWS_PER_CALL = 4096  # keeps a layer's activations in the processor's cache


class PrescriptionHead(nn.Module):
    """A network that scores the actions of one private state at a time.

    The autoregressive kind sees the actions already given to the prescription's earlier states,
    so it can express any distribution over prescriptions. The independent kind does not, and in
    general cannot reach the TMECor. The signal kind sees no belief, but one of K signals that the
    side draws before the deal: see `draw_signals`. `sample` and `log_prob` read the scores as
    logits; a learner may read them as regrets or action values.

    Args:
        hidden: the widths of the built-in network, which starts by scoring everything 0, or
            for the signal kind nearly 0.
        seed: fixes the initial weights, and any dropout.
        network: a class or function to use in the built-in one's place. `network(inputs=I,
            outputs=O)` must give an `nn.Module` from [B, I] to [B, O].
        signals: K, for the signal kind. It is 16 by default.
        leak: the slope below 0 of the built-in network's ReLUs, for the other two kinds.
    """

    def __init__(
        self,
        side: Side,
        kind: _Kind = "autoregressive",
        hidden: Sequence[int] = (64, 64, 64),
        seed: int = 0,
        network: NetworkFactory | None = None,
        signals: int | None = None,
        leak: float = 0.0,
    ) -> None:
        super().__init__()
        convert(_Kind, kind, "kind")
        require(signals is None or kind == "signal", f'signals needs kind="signal", not {kind!r}')
        leak = convert(float, plain(leak), "leak")
        require(0 <= leak < 1, f"leak must be at least 0 and below 1, not {leak}")
        self.side, self.independent = side, kind == "independent"
        widths = convert(list[int], plain(hidden), "hidden") if network is None else [1]
        require(widths and min(widths) > 0, f"hidden must hold widths above 0, not {widths}")
        self.network: Perceptron | CustomNetwork | SignalPolicy
        if kind == "signal":
            count = _SIGNALS if signals is None else convert(int, plain(signals), "signals")
            self.network = SignalPolicy(side, count, widths, seed, network)
            return
        self._encoder = StepEncoder(side)
        inputs, outputs = self._encoder.size, side.game.num_actions
        if network is None:
            infosets = len(side.sequences.node)
            self.network = Perceptron(inputs, infosets, widths, outputs, seed, leak)
        else:
            self.network = CustomNetwork(network, inputs, outputs, seed).train()

    def tensor(self, array: Array) -> Tensor:
        """Put an array on the head's device."""
        return torch.from_numpy(array).to(next(self.network.parameters()).device)

    def encode(self, steps: Steps, signals: Array | None = None) -> list[Tensor]:
        """Return the network's arguments: what this kind of head sees of each step."""
        self.side.owner.require(steps.side.owner)
        if isinstance(self.network, SignalPolicy):
            columns = self.network.encode(steps, self.network.checked(signals, len(steps)))
            return [self.tensor(column) for column in columns]
        features, infosets = self._encoder(steps.without_prefix() if self.independent else steps)
        if isinstance(self.network, Perceptron):
            return [self.tensor(features), self.tensor(infosets)]
        return [self.tensor(features)]

    @torch.no_grad()
    def scores(self, steps: Steps) -> Array:
        """Return the scores [B, A] in float64 and eval mode. Illegal actions' mean nothing."""
        require(
            not isinstance(self.network, SignalPolicy), "a signal head's plans are in mixture()"
        )
        if len(steps) > _ROWS_PER_CALL:
            firsts = range(0, len(steps), _ROWS_PER_CALL)
            return np.concatenate([self.scores(steps[at : at + _ROWS_PER_CALL]) for at in firsts])
        with _eval_mode(self.network) if self.network.training else nullcontext():
            scores = self.network(*self.encode(steps)).to("cpu", torch.float64).numpy()
        require(np.isfinite(scores).all(), "the network's output is not finite")
        return np.ascontiguousarray(scores)

    def probabilities(self, steps: Steps) -> Array:
        """Read the scores as logits: [B, A]. This method is a `Policy`."""
        if isinstance(self.network, SignalPolicy):
            return self.mixture()(steps)
        logits = np.where(steps.legal, self.scores(steps), -np.inf)
        weights = np.exp(logits - logits.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    def mixture(self) -> PlanMixture:
        """Return a signal head's strategy: a `Policy` that is scored exactly in any listed game."""
        with _eval_mode(self.network):
            return self._signal_policy.mixture()

    def draw_signals(
        self, hands: int, generator: torch.Generator | None = None
    ) -> tuple[Tensor, Tensor]:
        """Draw a signal [B] for each hand, with its log-probability [B].

        Draw before the deal, and give the same signals to `sample` all through those hands.
        """
        require(hands >= 1, f"hands must be at least 1, not {hands}")
        log_probs = self.signal_log_probs()
        signals = torch.multinomial(log_probs.detach().exp(), hands, True, generator=generator)
        return signals, log_probs[signals]

    def signal_log_probs(self) -> Tensor:
        """Return each signal's log-probability [K], with gradients."""
        return self._signal_policy.signal_logits.log_softmax(dim=0)

    @property
    def _signal_policy(self) -> SignalPolicy:
        if not isinstance(self.network, SignalPolicy):
            raise UserError('only a head of kind="signal" has signals')
        return self.network

    def step_log_probs(self, steps: Steps, signals: Array | None = None) -> Tensor:
        """Return each action's log-probability [B, A], which is -inf if it is illegal."""
        logits = self.network(*self.encode(steps, signals))
        return logits.masked_fill(~self.tensor(steps.legal), -torch.inf).log_softmax(dim=1)

    def sample(
        self,
        observation: Observation,
        generator: torch.Generator | None = None,
        signals: Tensor | None = None,
    ) -> tuple[Tensor, Tensor]:
        """Draw prescriptions [B, S] (-1 where there is no choice), with log-probabilities [B]."""

        def draw(log_probs: Tensor, _hands: Array, _states: Array) -> Tensor:
            return torch.multinomial(log_probs.detach().exp(), 1, generator=generator)[:, 0]

        return self._unroll(observation, draw, signals)

    def log_prob(
        self, observation: Observation, prescriptions: Tensor, signals: Tensor | None = None
    ) -> Tensor:
        """Return the log-probabilities [B] of prescriptions [B, S], with gradients."""
        given, shape = torch.as_tensor(prescriptions), [len(observation), self.side.arrays.size]
        require(
            list(given.shape) == shape,
            f"prescriptions must have the shape {shape}, not {list(given.shape)}",
        )

        def read(log_probs: Tensor, hands: Array, states: Array) -> Tensor:
            actions = given.to(log_probs.device)[self.tensor(hands), self.tensor(states)].long()
            in_range = (actions >= 0) & (actions < log_probs.shape[1])
            require(in_range.all(), "a prescription lacks an action for a possible state")
            return actions

        return self._unroll(observation, read, signals)[1]

    def _unroll(
        self,
        observation: Observation,
        choose: Callable[[Tensor, Array, Array], Tensor],
        signals: Tensor | None,
    ) -> tuple[Tensor, Tensor]:
        self.side.owner.require(observation.side.owner)
        signalled = signals is not None or isinstance(self.network, SignalPolicy)
        drawn = self._signal_policy.checked(signals, len(observation)) if signalled else None
        prescriptions = np.full((len(observation), self.side.arrays.size), NO_ACTION)
        terms = self.tensor(np.zeros(prescriptions.shape, np.float32))
        steps, hands = first_steps(self.side, observation.nodes, observation.marks)
        while len(steps):
            log_probs = self.step_log_probs(steps, None if drawn is None else drawn[hands])
            actions = choose(log_probs, hands, steps.cursors)
            # A hand's parts have different cursors, so no two terms meet in one cell. A sum by
            # index would not be repeatable on CUDA.
            cells = self.tensor(hands), self.tensor(steps.cursors)
            taken = log_probs[self.tensor(np.arange(len(steps))), actions]
            terms = terms.to(taken.dtype).index_put(cells, taken)
            prescriptions[hands, steps.cursors] = given = actions.cpu().numpy()
            steps, rows = steps.after(given)
            hands = hands[rows]
        return self.tensor(prescriptions), terms.sum(dim=1)


@contextmanager
def _eval_mode(network: nn.Module) -> Iterator[None]:
    modes = {module: module.training for module in network.modules()}
    network.eval()
    try:
        yield
    finally:
        for module, mode in modes.items():
            module.training = mode
