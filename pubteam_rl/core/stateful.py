"""Declare what goes into a checkpoint, and check what comes back: compiled code trusts its indices.

A check that fails raises `ValueError`, with a message that names the key.
"""

import math
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pubteam_rl.core.arrays import Array

Number = TypeVar("Number", int, float)
Fields = dict[str, Any]


class Field(NamedTuple):
    """An attribute that is saved: a flag, a number or an array, finite and within a closed range.

    What comes back must have the type and shape of the value that it replaces.
    """

    attribute: str
    least: float = 0
    most: float = sys.float_info.max


class Table(NamedTuple):
    """An array of numbers that is restored in place, as other objects hold it too."""

    array: Array
    least: float = 0


class Stateful:
    """Something whose checkpoints follow from its `fields`."""

    def fields(self) -> Fields:
        """Return what is saved under each key, in the order in which it is restored.

        That is a `Field`, a `Table`, a random generator, anything with a `state_dict` of its own,
        or a dictionary or list of these. A key that holds None is left out.
        """
        raise NotImplementedError

    def state_dict(self) -> dict[str, Any]:
        """Return a copy of the fields."""
        return self._saved(self.fields())

    def load_state_dict(self, state: dict[str, Any]) -> None:
        """Restore what `state_dict` returned."""
        for key, part in self.fields().items():
            self._restore(part, state, key)

    def _saved(self, part: Any) -> Any:
        match part:
            case Field(attribute):
                value = getattr(self, attribute)
                return value.copy() if isinstance(value, np.ndarray) else value
            case Table(array):
                return array.copy()
            case np.random.Generator():
                return part.bit_generator.state
            case dict():
                return {key: self._saved(own) for key, own in part.items() if own is not None}
            case list():
                return [self._saved(own) for own in part]
        return part.state_dict()

    def _restore(self, part: Any, state: Mapping[str, Any], key: str) -> None:
        match part:
            case None:
                pass
            case Field(attribute, least, most):
                setattr(self, attribute, _like(getattr(self, attribute), state, key, least, most))
            case Table(array, least):
                array[...] = stored_array(state, key, np.float64, array.shape, least)
            case np.random.Generator():
                part.bit_generator.state = state[key]
            case dict():
                for name, own in part.items():
                    self._restore(own, state[key], name)
            case list():
                for own, stored in zip(part, state[key], strict=True):
                    self._restore(own, {key: stored}, key)
            case _:
                part.load_state_dict(state[key])


class Parts(Stateful):
    """Named parts that are saved and restored as one."""

    def __init__(self, **parts: Any) -> None:
        self._parts = parts

    def fields(self) -> Fields:
        return self._parts


def _like(now: Any, state: Mapping[str, Any], key: str, least: float, most: float) -> Any:
    if isinstance(now, np.ndarray):
        return stored_array(state, key, now.dtype.type, now.shape, least, most)
    if isinstance(now, bool):
        return state[key] is True
    if isinstance(now, int):
        return stored_number(state, key, int, least, min(most, 2**63 - 1))
    return stored_number(state, key, float, least, most)


def stored_number(
    state: Mapping[str, Any],
    name: str,
    kind: type[Number],
    least: float = 0,
    most: float = sys.float_info.max,
) -> Number:
    """Return a number of a checkpoint, if it is within a closed range."""
    value = state[name]
    require_sound(isinstance(value, kind | int) and least <= value <= most, name)
    return kind(value)


def stored_array(
    state: Mapping[str, Any],
    name: str,
    dtype: type[np.generic],
    shape: tuple[int | None, ...],
    least: float = -math.inf,
    most: float = math.inf,
) -> Array:
    """Return a copy of a finite array within a closed range. None stands for any length."""
    value = state[name]
    require_sound(
        isinstance(value, np.ndarray)
        and np.can_cast(value.dtype, dtype)
        and value.ndim == len(shape)
        and all(wanted in (None, got) for wanted, got in zip(shape, value.shape, strict=True))
        and np.isfinite(value).all()
        and (value.size == 0 or least <= value.min().item() <= value.max().item() <= most),
        name,
    )
    return np.array(value, dtype, order="C")


def require_sound(condition: object, name: str) -> None:
    """Refuse a checkpoint for what it holds under a key, unless the condition holds."""
    if not condition:
        raise ValueError(f"its {name!r} does not fit")
