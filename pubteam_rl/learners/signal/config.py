"""The settings that both learners have with the signal head."""

from dataclasses import dataclass
from typing import Literal

from pubteam_rl.beliefs.side import Side
from pubteam_rl.learners.config import FitConfig
from pubteam_rl.schema import between


@dataclass(frozen=True, kw_only=True)
class SignalConfig(FitConfig):
    """`conf/forms/` explains each."""

    head: Literal["signal"]
    signals: int = between(1, 1024)
    budget: int = between(1, 1_000_000)
    average_power: float = between(0, 10)

    def signals_of(self, side: Side) -> int:
        """Return how many signals a side has. A lone player has nobody to correlate with."""
        return self.signals if len(side.members) > 1 else 1
