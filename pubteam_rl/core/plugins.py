"""Users' own code, named in the settings by Hydra's `_target_`."""

import inspect
import os
import sys
from collections.abc import Mapping
from functools import partial
from typing import Any

from pubteam_rl.core.errors import UserError, require
from pubteam_rl.core.threads import give_back

TARGET = "_target_"


def targets(settings: Any) -> list[str]:
    """Return all the code that some settings name, at any depth."""
    if isinstance(settings, Mapping):
        own = [] if settings.get(TARGET) is None else [str(settings[TARGET])]
        return own + targets(list(settings.values()))
    return [t for item in settings for t in targets(item)] if isinstance(settings, list) else []


def require_name(settings: Mapping[str, Any], group: str) -> None:
    """Refuse a group of settings, such as a user's own file, that does not say what it sets up."""
    require(
        isinstance(settings.get("name"), str),
        f"{group}.name must be given as text, not {settings.get('name')!r:.80}: in the {group}'s "
        f"file, name a built-in {group}, or write `name: custom` beside a {TARGET}",
    )


def require_trust(stored: Any, trust: bool, source: object) -> None:
    """Refuse stored settings that name code, unless the user vouches for them."""
    names = ", ".join(targets(stored))
    require(
        trust or not names,
        f"{source} uses code of its own ({names:.200}), and a stored file never causes an import: "
        "if you trust it, pass trust=true",
    )


def build(settings: Mapping[str, Any], key: str, *arguments: Any, **supplied: Any) -> Any:
    """Call `settings["_target_"]` with the arguments, `supplied` and the other settings.

    `key` is the settings' own name, for messages. Stored settings need `require_trust` first.
    """
    name = settings.get(TARGET)
    target = find(name, f"{key}.{TARGET}")
    own = {k: _nested(v, f"{key}.{k}") for k, v in settings.items() if k != TARGET}
    for clash in own.keys() & supplied.keys():
        raise UserError(f"{key}.{clash} cannot be set: the run supplies it")
    try:
        inspect.signature(target).bind(*arguments, **supplied, **own)
    except TypeError as error:
        given = ", ".join([*(type(a).__name__ for a in arguments), *supplied, *own])
        raise UserError(f"{name} cannot be called with ({given}): {error}") from None
    except ValueError:  # compiled code may state no signature
        pass
    return target(*arguments, **supplied, **own)


def _nested(value: Any, key: str) -> Any:
    """Build what a setting names in its turn, by all of Hydra's rules."""
    if not targets(value):
        return value
    from hydra.errors import InstantiationException
    from hydra.utils import instantiate

    try:
        return instantiate(value, _convert_="all")
    except InstantiationException as error:
        raise UserError(f"{key}: {' '.join(str(error).split())}") from None


def find(name: Any, key: str) -> Any:
    """Import a callable. Hydra does not call it, as that would hide its faults' tracebacks."""
    from hydra.errors import InstantiationException
    from hydra.utils import instantiate

    dotted = isinstance(name, str) and "." in name and all(map(str.isidentifier, name.split(".")))
    require(dotted, f"{key} must have the form module.name, not {name!r}")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # an installed command does not look there by itself
        give_back(partial(_leave_path, os.getcwd()))
    try:
        return instantiate({TARGET: name, "_partial_": True}).func
    except InstantiationException as error:
        cause: BaseException = error
        while cause.__cause__ is not None:
            cause = cause.__cause__
        said = " ".join(f"{type(cause).__name__}: {cause}".split())
        hint = "; modules are sought in the current folder and on PYTHONPATH"
        hint *= isinstance(cause, ModuleNotFoundError)
        raise UserError(f"{key}={name} cannot be loaded ({said}){hint}") from None


def _leave_path(folder: str) -> None:
    if folder in sys.path:
        sys.path.remove(folder)
