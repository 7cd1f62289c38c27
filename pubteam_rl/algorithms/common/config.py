"""The settings that every learner has, and the rules that bound a setting."""

from dataclasses import dataclass

import numpy as np

from pubteam_rl.core.schema import Settings, at_least, between, positive, rule

__all__ = ["LearnerConfig", "at_least", "between", "network_seed", "positive", "rule"]


@dataclass(frozen=True)
class LearnerConfig:
    """A network and its learning rate."""

    name: str
    network: Settings | None
    hidden: list[int] = rule(
        lambda widths: 0 < len(widths) <= 32 and min(widths) > 0 and max(widths) <= 8192,
        "a list of 1 to 32 widths, each from 1 to 8192",
    )
    learning_rate: float = positive()
    rate_decay: float = positive()

    def decay(self, iteration: int) -> float:
        """Return the factor on the learning rates in an iteration."""
        return float((1 + iteration / self.rate_decay) ** -0.5)


def network_seed(role: str, *numbers: int) -> int:
    """Return the seed of a network's first weights, from its role and the run's seed."""
    return np.random.SeedSequence([*numbers, *role.encode()]).generate_state(1).item()
