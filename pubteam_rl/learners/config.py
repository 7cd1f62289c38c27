"""The settings that both learners have."""

from dataclasses import dataclass

from pubteam_rl.networks.heads import HeadKind
from pubteam_rl.schema import between, positive, rule


@dataclass(frozen=True)
class LearnerConfig:
    """`conf/algo/` explains each."""

    name: str
    head: HeadKind
    hidden: list[int] = rule(
        lambda widths: 0 < len(widths) <= 32 and min(widths) > 0 and max(widths) <= 8192,
        "a list of 1 to 32 widths, each from 1 to 8192",
    )
    budget: int = between(1, 1_000_000)
    reservoir_capacity: int = between(1, 100_000_000)
    batch_size: int = between(1, 100_000)
    learning_rate: float = positive()
    rate_decay: float = positive()

    def decay(self, iteration: int) -> float:
        """Return the factor on the learning rates in an iteration."""
        return float((1 + iteration / self.rate_decay) ** -0.5)
