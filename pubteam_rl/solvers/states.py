"""Check what a checkpoint holds before compiled code, which trusts every shape, gets it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.sequences import Sequences, normalise_plans


def stored_array(stored: Any, shape: tuple[int, ...], least: float = 0.0) -> Array:
    """Return a float64 copy, or raise `ValueError` unless it has this shape and sound numbers."""
    if (
        not isinstance(stored, np.ndarray)
        or stored.shape != shape
        or stored.dtype.kind not in "fiu"
    ):
        raise ValueError(f"it has no array of numbers with the shape {shape}")
    if not (np.isfinite(stored).all() and (stored >= least).all()):
        raise ValueError("it holds numbers that are out of range")
    return np.array(stored, np.float64, order="C")


def restore_tables(tables: Mapping[str, Array], stored: Any) -> None:
    """Fill named tables in place. Only regrets may be negative."""
    for name, table in tables.items():
        table[:] = stored_array(stored[name], table.shape, -np.inf if name == "regrets" else 0.0)


def stored_plans(stored: Any, sequences: Sequences) -> Array:
    """Return one or more pure plans [K, Q], or raise `ValueError`."""
    count = max(len(stored), 1) if np.ndim(stored) else 1
    plans = stored_array(stored, (count, int(sequences.first[-1])))
    with np.errstate(invalid="ignore"):
        if not np.array_equal(normalise_plans(sequences, np.ceil(plans)), np.ceil(plans)):
            raise ValueError("its plans do not take one action at each information set")
    return np.ceil(plans).astype(np.uint8)


def stored_count(stored: Any) -> int:
    """Return a count of iterations, or raise `ValueError`."""
    if not isinstance(stored, int) or not 0 <= stored < 2**62:
        raise ValueError(f"{stored!r:.40} is no count of iterations")
    return stored
