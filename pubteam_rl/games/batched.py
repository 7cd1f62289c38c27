"""A user's `BatchedGame`, as a game that can be trained."""

from typing import Any

import numpy as np

from pubteam_rl.core.schema import Settings
from pubteam_rl.games.game import Game
from pubteam_rl.games.simulated import UnlistedGame


class UsersBatchedGame(UnlistedGame):
    """`BatchedGame.as_game` makes one. It has no form in OpenSpiel, and so no bots.

    Args:
        adversary: its seats in a first state, or None if play settles them.
        digest: of some episodes, on which stored runs depend.
    """

    engine = "compiled"

    def __init__(
        self, rules: Any, adversary: list[int] | None, digest: str, settings: Settings
    ) -> None:
        team, others = rules.members
        seats = np.arange(team, team + others) if adversary is None else adversary
        Game.__init__(self, team + others, seats, rules.num_actions)
        self.rules, self._digest, self._settings = rules, digest, settings

    @property
    def settings(self) -> Settings:
        return self._settings | {"adversary": 0}  # the rules name the sides, so this is unused

    @property
    def fingerprint(self) -> str:
        return self._digest

    def answers_to(self, fingerprint: object) -> bool:
        return isinstance(fingerprint, str) and fingerprint == self._digest
