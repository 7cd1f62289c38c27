"""The array type, and ways to index flat arrays. Docstrings give the shapes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def starts(counts: Array) -> Array:
    """Return where each of consecutive runs of these lengths starts, then their end: [n + 1]."""
    result = np.zeros(len(counts) + 1, np.int32)
    np.cumsum(counts, out=result[1:])
    return result


def number_rows(*columns: Array) -> tuple[Array, Array, Array]:
    """Number the distinct rows of some columns in sorted order.

    Returns one row of each kind, each row's kind, and the first kind for each value of the first
    column.
    """
    order = np.lexsort(columns[::-1])
    new = np.zeros(len(order), np.bool_)
    new[:1] = True
    for column in columns:
        new[1:] |= np.diff(column[order]) != 0
    kinds = np.empty(len(order), np.int64)
    kinds[order] = np.cumsum(new) - 1
    return order[new], kinds, starts(np.bincount(columns[0][order[new]]))
