"""The baseline without a coordinator, for hold'em with a real deck."""

from pubteam_rl.algorithms.tabular.holdem.signal_cfr import HoldemSignalCfr
from pubteam_rl.games.holdem import Holdem


class HoldemNoCoordination(HoldemSignalCfr):
    """Members seek their side's payoff, but share no randomness: there is one signal."""

    def __init__(self, game: Holdem, threads: int = 1) -> None:
        super().__init__(game, signals=1, threads=threads)
