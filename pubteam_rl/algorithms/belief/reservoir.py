"""Reservoir sampling over steps."""

import numpy as np

from pubteam_rl.algorithms.common.checkpointed import stored_steps
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.core.stateful import stored_array, stored_number

_Rows = dict[str, Array]


class Reservoir:
    """Keeps a uniform sample of all the steps ever offered, each with an action and iteration."""

    def __init__(self, side: Side, capacity: int) -> None:
        self._side, self._capacity = side, capacity
        self._seen = 0
        self._columns: _Rows = {}

    def __len__(self) -> int:
        return min(self._seen, self._capacity)

    def add(self, steps: Steps, actions: Array, iteration: int, rng: np.random.Generator) -> None:
        """Offer B steps with their actions [B] in uint8."""
        ages = np.full(len(steps), iteration, np.float32)
        rows = steps.columns() | {"actions": actions, "ages": ages}
        self._allocate(rows)
        arrivals = self._seen + np.arange(len(steps))
        places = np.where(arrivals < self._capacity, arrivals, rng.integers(arrivals + 1))
        kept = np.flatnonzero(places < self._capacity)
        for name, column in rows.items():
            self._columns[name][places[kept]] = column.take(kept, axis=0)
        self._seen += len(arrivals)

    def sample(self, count: int, rng: np.random.Generator) -> tuple[Steps, Array, Array]:
        """Draw steps, actions and iterations [count] with replacement; none if none are held."""
        at = rng.integers(len(self), size=count) if len(self) else np.empty(0, np.int64)
        rows = {name: column.take(at, axis=0) for name, column in self._columns.items()}
        return Steps.from_columns(self._side, rows), rows["actions"], rows["ages"]

    def state_dict(self) -> State:
        """Return the rows held, and the number seen."""
        held = {name: column[: len(self)].copy() for name, column in self._columns.items()}
        return {"seen": self._seen, "columns": held}

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        self._seen, stored = stored_number(state, "seen", int, 0, 2**62), state["columns"]
        held, actions = len(self), self._side.game.num_actions
        if not held:
            return
        steps = stored_steps(self._side, stored)
        require(len(steps) == held, "the checkpoint is damaged: its reservoir has lost rows")
        played = stored_array(stored, "actions", np.uint8, (held,), 0, actions - 1)
        ages = stored_array(stored, "ages", np.float32, (held,), least=1)
        rows = steps.columns() | {"actions": played, "ages": ages}
        self._allocate(rows)
        for name, column in rows.items():
            self._columns[name][:held] = column

    def _allocate(self, like: _Rows) -> None:
        for name, column in like.items():
            if name not in self._columns:
                self._columns[name] = np.empty((self._capacity, *column.shape[1:]), column.dtype)
