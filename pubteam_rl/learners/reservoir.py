"""Reservoir sampling over rows of named columns."""

import numpy as np

from pubteam_rl.algorithm import State
from pubteam_rl.arrays import Array

Rows = dict[str, Array]


class Reservoir:
    """Keeps a uniform sample of all the rows ever offered."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._seen = 0
        self._columns: Rows = {}

    def __len__(self) -> int:
        return min(self._seen, self._capacity)

    def add(self, rows: Rows, rng: np.random.Generator) -> None:
        """Offer a batch of rows."""
        self._allocate(rows)
        arrivals = self._seen + np.arange(len(next(iter(rows.values()))))
        places = np.where(arrivals < self._capacity, arrivals, rng.integers(arrivals + 1))
        kept = np.flatnonzero(places < self._capacity)
        for name, column in rows.items():
            self._columns[name][places[kept]] = column.take(kept, axis=0)
        self._seen += len(arrivals)

    def sample(self, count: int, rng: np.random.Generator) -> Rows:
        """Draw rows with replacement; none if none are held."""
        rows = rng.integers(len(self), size=count) if len(self) else np.empty(0, np.int64)
        return {name: column.take(rows, axis=0) for name, column in self._columns.items()}

    def state_dict(self) -> State:
        """Return the rows held, and the number seen."""
        held = {name: column[: len(self)].copy() for name, column in self._columns.items()}
        return {"seen": self._seen, "columns": held}

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        self._seen = state["seen"]
        self._allocate(state["columns"])
        for name, column in state["columns"].items():
            self._columns[name][: len(column)] = column

    def _allocate(self, like: Rows) -> None:
        for name, column in like.items():
            if name not in self._columns:
                self._columns[name] = np.empty((self._capacity, *column.shape[1:]), column.dtype)
