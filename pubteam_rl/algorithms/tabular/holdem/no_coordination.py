"""The baseline without a coordinator, for hold'em with a real deck."""

from dataclasses import dataclass

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.holdem.signal_cfr import HoldemCfrConfig, HoldemSignalCfr
from pubteam_rl.core.schema import at_least
from pubteam_rl.games.holdem import Holdem


@dataclass(frozen=True)
class NoCoordinationConfig:
    """The settings of `conf/algo/holdem/no_coordination.yaml`."""

    name: str
    buckets: int | None = at_least(1)


class HoldemNoCoordination(HoldemSignalCfr):
    """Members seek their side's payoff, but share no randomness: there is one signal."""

    def __init__(self, game: Holdem, config: NoCoordinationConfig, context: Context) -> None:
        super().__init__(game, HoldemCfrConfig(config.name, 1, config.buckets), context)
