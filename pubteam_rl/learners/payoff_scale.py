"""The scale on which networks see payoffs, so that one set of defaults suits any stakes."""

import sys

from pubteam_rl.algorithm import State
from pubteam_rl.beliefs.stakes import stakes
from pubteam_rl.games import Game
from pubteam_rl.learners.checkpointed import stored_number

# The payoffs that matter span 10 units. A target is cut off here, so that a huge penalty which
# is met only while exploring does not drown them.
LARGEST_TARGET = 100.0


class PayoffScale:
    """A network sees the payoff `middle` as 0, and `middle + unit` as 1.

    A run keeps the scale that it began with.
    """

    def __init__(self, game: Game) -> None:
        low, high = stakes(game).low, stakes(game).high
        self.middle, self.unit = (low + high) / 2, (high - low) / 10 or 1.0

    def state_dict(self) -> State:
        """Return both numbers."""
        return {"middle": self.middle, "unit": self.unit}

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        self.middle = stored_number(state, "middle", float, least=-sys.float_info.max)
        self.unit = stored_number(state, "unit", float, least=sys.float_info.min)
