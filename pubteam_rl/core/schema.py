"""Settings: from the files in `conf/` or from Python, to plain data and checked dataclasses."""

import math
import numbers
import os
import types
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import field, fields, is_dataclass
from enum import Enum
from pathlib import Path
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import yaml

from pubteam_rl.core.errors import UserError, require

Settings = dict[str, Any]
T = TypeVar("T")
_KINDS = {int: "a whole number", float: "a number", str: "text", bool: "true or false"}
_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds its own copy. Editable installs break Hydra's pkg:// paths, so this is a plain one.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


def read_yaml(path: Path) -> Settings:
    """Return one of the files in `conf/`."""
    settings: Settings = yaml.safe_load(path.read_text(encoding="utf-8"))
    return settings


def rule(holds: Callable[[Any], bool], wanted: str) -> Any:
    """Declare a dataclass field whose values, other than null, must pass a test."""
    return field(metadata={"rule": (holds, wanted)})


def positive() -> Any:
    """Declare a field that is above zero."""
    return rule(lambda value: value > 0, "above 0")


def at_least(least: float) -> Any:
    """Declare a field with a lowest value."""
    return rule(lambda value: value >= least, f"at least {least}")


def between(least: float, most: float) -> Any:
    """Declare a field within a closed range."""
    return rule(lambda value: least <= value <= most, f"from {least:,} to {most:,}")


def plain(value: Any) -> Any:
    """Return what Python users pass as JSON data: numpy's and torch's values, paths and tuples."""
    if isinstance(value, Mapping):
        return {k if isinstance(k, tuple) else plain(k): plain(v) for k, v in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist") and not isinstance(value, type):
        value = value.tolist()
    if isinstance(value, Enum):
        return plain(value.value)
    if isinstance(value, numbers.Real) and not isinstance(value, int):
        return float(value)
    if isinstance(value, Set):
        return sorted(map(plain, value), key=repr)
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return [plain(item) for item in value]
    return str(value) if type(value).__name__ == "device" else value  # torch is slow to import


def parse(schema: type[T], settings: Any, prefix: str = "") -> T:
    """Fill a dataclass from a mapping. Errors name the key, after `prefix`."""
    require(isinstance(settings, Mapping), f"{prefix.rstrip('.')} must be a group of settings")
    hints = get_type_hints(schema)
    for key in settings:
        require(key in hints, f"unknown setting {prefix}{key}: choose from {', '.join(hints)}")
    values = {}
    for spec in fields(schema):  # type: ignore[arg-type]
        key = prefix + spec.name
        require(spec.name in settings, f"the setting {key} is missing")
        value = values[spec.name] = convert(hints[spec.name], settings[spec.name], key)
        if "rule" in spec.metadata and value is not None:
            holds, wanted = spec.metadata["rule"]
            require(holds(value), f"{key} must be {wanted}, not {settings[spec.name]!r}")
    return schema(**values)


def convert(kind: Any, value: Any, key: str) -> Any:
    """Return the value as the annotated type, or refuse it by its key."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, types.UnionType) and type(None) in arguments:
        return value if value is None or len(arguments) > 2 else convert(arguments[0], value, key)
    if is_dataclass(kind) and isinstance(kind, type):
        return parse(kind, value, key + ".")
    if origin is Literal:
        require(value in arguments, f"{key} must be one of {', '.join(arguments)}, not {value!r}")
    elif origin is list:
        require(isinstance(value, list | tuple), f"{key} must be a list, not {value!r}")
        return [convert(arguments[0], item, f"each entry of {key}") for item in value]
    elif kind in _KINDS:
        number = type(value) in (int, float) and abs(value) < 1e300 and math.isfinite(value)
        # 1e6 is a handy way to write a count, and a folder may be called 2026.
        if number and (kind in (float, str) or (kind is int and value == int(value))):
            return kind(value)
        if type(value) is not kind or kind is float:
            raise UserError(f"{key} must be {_KINDS[kind]}, not {value!r}")
    return value
