"""The average strategy: a weighted mixture of iterates, in bounded memory."""

import itertools

import numpy as np

from pubteam_rl.beliefs.side import Side
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.stateful import stored_array, stored_number
from pubteam_rl.policies.playout import play_sample
from pubteam_rl.policies.table import StepTable

_KEPT_BY_THINNING = 0.7
_ITERATES_PER_TABLE = 400


class AverageStrategy:
    """Adds up the reach of the steps that each iterate was seen to play.

    Reaches on steps mix whole prescriptions, so the team's correlation survives. When the table
    outgrows its capacity it is replaced by plans drawn from it, which leaves its mean unchanged.
    """

    def __init__(self, side: Side, capacity: int) -> None:
        self._side, self._capacity = side, capacity
        self.table = StepTable.empty(side)
        self._weight = 0.0
        self._plans = 0.0  # how many the last thinning kept; 0 before the first

    def add(self, iterate: StepTable, weight: float, rng: np.random.Generator) -> None:
        """Mix in the reaches of one iterate."""
        if self._plans:
            # Detail that the next thinning would drop only brings that thinning on sooner.
            iterate = self._draw(iterate, self._plans / _ITERATES_PER_TABLE, rng)
        self.table.add(iterate, weight)
        self._weight += weight
        if len(self.table) > self._capacity:
            self._thin(rng)

    def _thin(self, rng: np.random.Generator) -> None:
        """Search for the number of plans that fills about the wanted share of the table."""
        wanted = _KEPT_BY_THINNING * self._capacity
        plans = self._plans or max(self._capacity / len(self._side.sequences.node), 1.0)
        for attempt in itertools.count():
            thinned = self._draw(self.table, plans, rng)
            ratio = wanted / len(thinned)
            if (ratio > 0.85 or plans == 1) and (ratio < 1.4 or attempt >= 4):
                break
            plans = max(plans * ratio**1.3, 1.0)  # plans share steps, so a table grows more slowly
        self._plans = plans
        self.table = StepTable(self._side.owner, thinned.keys, thinned.weights * self._weight)

    def _draw(self, table: StepTable, plans: float, rng: np.random.Generator) -> StepTable:
        return play_sample(self._side, table, plans, 2 * self._capacity, rng).table

    def state_dict(self) -> State:
        """Return the table and its counters."""
        table = {"keys": self.table.keys, "weights": self.table.weights.copy()}
        return table | {"weight": self._weight, "plans": self._plans}

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        keys = stored_array(state, "keys", np.uint64, (None,))
        shape = len(keys), self._side.game.num_actions
        weights = stored_array(state, "weights", np.float64, shape, least=0)
        self.table = StepTable(self._side.owner, keys, weights)
        self._weight = stored_number(state, "weight", float)
        self._plans = stored_number(state, "plans", float)
