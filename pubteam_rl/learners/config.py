"""The settings that both learners have."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pubteam_rl.beliefs.side import Side
from pubteam_rl.learners.ranks.cluster import Context
from pubteam_rl.networks.custom import network_factory
from pubteam_rl.networks.devices import find_device
from pubteam_rl.networks.heads import HeadKind, PrescriptionHead
from pubteam_rl.schema import between, positive, rule


@dataclass(frozen=True)
class FitConfig:
    """A network and how it is fitted, whatever the head."""

    name: str
    network: dict[str, Any] | None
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


@dataclass(frozen=True, kw_only=True)
class LearnerConfig(FitConfig):
    """`conf/algo/` explains each."""

    head: HeadKind
    leak: float = between(0, 0.9)
    budget: int = between(1, 1_000_000)
    reservoir_capacity: int = between(1, 100_000_000)

    def new_head(self, side: Side, name: str, context: Context) -> PrescriptionHead:
        """Return a head on the run's device. The run's seed and `name` fix its weights."""
        seed = np.random.SeedSequence([context.seed, *name.encode()]).generate_state(1).item()
        network = network_factory(self.network)
        head = PrescriptionHead(side, self.head, self.hidden, seed, network, leak=self.leak)
        return head.to(find_device(context.device)).eval()
