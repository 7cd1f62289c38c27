"""Name a user's actions in a way that is the same in every process.

The order of a set of strings changes from one process to the next, as does an object's address.
"""

import re
from collections.abc import Iterable, Mapping, Set
from numbers import Number
from typing import Any

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+(?=>)")
_DEEPEST = 6


def steady(action: Any) -> Any:
    """Return an action itself if it prints alike in every process, or else a text that does."""
    if isinstance(action, str | int):
        return action
    text = str(action)
    name = _steadied(action, text, _DEEPEST)
    return action if name == text else name


def in_steady_order(actions: Iterable[Any]) -> list[Any]:
    """Return some actions as a list. A set whose own order may change is sorted by name."""
    if isinstance(actions, set | frozenset) and not _is_numeric(actions):
        return sorted(actions, key=lambda action: _steadied(action, repr(action), _DEEPEST))
    return list(actions)


def _steadied(value: Any, text: str, depth: int) -> str:
    """Return the text of a value with its sets and mappings sorted, and with no address."""

    def name(part: Any) -> str:
        return _steadied(part, repr(part), depth - 1)

    if isinstance(value, str | bytes) or not ("{" in text or _ADDRESS.search(text)):
        return text
    if depth == 0:
        return "..."
    if _is_numeric(value):
        return text
    kind = type(value).__name__
    if isinstance(value, Set):
        return f"{kind}({{{', '.join(sorted(map(name, value)))}}})"
    if isinstance(value, Mapping):
        return f"{{{', '.join(sorted(f'{name(k)}: {name(v)}' for k, v in value.items()))}}}"
    if text == object.__repr__(value):
        return f"{kind}({', '.join(f'{k}={name(v)}' for k, v in sorted(_fields(value).items()))})"
    for part in value if isinstance(value, tuple | list) else _fields(value).values():
        if repr(part) in text:
            text = text.replace(repr(part), name(part))
    return _ADDRESS.sub("", text)


def _fields(value: Any) -> dict[str, Any]:
    state: Any = object.__getstate__(value) if type(value).__module__ != "builtins" else None
    parts = state if isinstance(state, tuple) else [state]  # a pair, if it has slots
    return {key: field for part in parts if part for key, field in part.items()}


def _is_numeric(value: Any) -> bool:
    """Numbers hash alike in every process, so a set of them keeps its order."""
    if isinstance(value, tuple | set | frozenset):
        return all(map(_is_numeric, value))
    return isinstance(value, Number)
