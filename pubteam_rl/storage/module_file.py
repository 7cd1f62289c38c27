"""A user's module as plain data, from which it is made again without calling its constructor.

Each part is its class's `_target_`, its plain attributes as arguments, and the names of its weights
and of its own parts. PyTorch's plain layers need no trust, as none of them runs code from a file.
"""

import re
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from torch import Tensor, nn

from pubteam_rl.core.algorithm import State
from pubteam_rl.core.errors import UserError
from pubteam_rl.core.plugins import TARGET, find
from pubteam_rl.storage.packing import pack

_FAMILIES = "activation", "batchnorm", "container", "dropout", "flatten", "linear", "normalization"
_PLAIN_LAYERS = {
    f"{layer.__module__}.{name}": layer
    for name, layer in vars(nn).items()
    if isinstance(layer, type) and layer.__module__.rpartition(".")[2] in _FAMILIES
}
_BOOKKEEPING = set(vars(nn.Module()))
_DEEPEST = 20


def storable(values: State) -> State:
    """Return those entries that a file can hold."""
    kept = {}
    for name, value in values.items():
        with suppress(UserError, RecursionError):
            pack(value)
            kept[name] = value
    return kept


def describe_module(module: nn.Module, weights: State, prefix: str = "") -> State:
    """Return how to make a module again. Raises `ValueError` if there is no way."""
    target = _target(type(module))
    if not target or module._forward_hooks or module._forward_pre_hooks:
        raise ValueError(
            f"{type(module).__name__} " + ("has hooks" if target else "is not importable")
        )
    if prefix.count(".") > _DEEPEST:
        raise ValueError("its parts are nested too deeply")
    own = {name: value for name, value in vars(module).items() if name not in _BOOKKEEPING}

    def held(tensors: dict[str, Any]) -> State:
        return {k: prefix + k if prefix + k in weights else v for k, v in tensors.items()}

    return target | {
        "arguments": storable(own),
        "functions": {name: found for name, value in own.items() if (found := _target(value))},
        "parameters": held(module._parameters),
        "buffers": held(module._buffers),
        "modules": {
            name: None if part is None else describe_module(part, weights, f"{prefix}{name}.")
            for name, part in module._modules.items()
        },
    }


def rebuild_module(
    stored: State, weights: State, require_trust: Callable[[State], None]
) -> nn.Module:
    """Make what `describe_module` described. Each import is first put to `require_trust`."""

    def code(named: State) -> Any:
        if named[TARGET] in _PLAIN_LAYERS:
            return _PLAIN_LAYERS[named[TARGET]]
        require_trust({TARGET: str(name := named[TARGET])})
        home, _, own = name.partition(".")
        if home == "__main__" and named.get("script") and not hasattr(sys.modules[home], own):
            name = f"{named['script']}.{own}"
        return find(name, TARGET)

    def tensor(held: str | Tensor | None) -> Tensor | None:
        return weights[held] if isinstance(held, str) else held

    kind = code(stored)
    module: nn.Module = nn.Module.__new__(kind)
    nn.Module.__init__(module)
    vars(module).update(stored["arguments"] | {k: code(f) for k, f in stored["functions"].items()})
    for name, held in stored["parameters"].items():
        weight = tensor(held)
        module._parameters[name] = None if weight is None else nn.Parameter(weight, False)
    for name, held in stored["buffers"].items():
        module.register_buffer(name, tensor(held), persistent=isinstance(held, str))
    for name, part in stored["modules"].items():
        module._modules[name] = part and rebuild_module(part, weights, require_trust)
    return module


def _target(code: Any) -> State:
    """Return the name of a class or function, or nothing if an import would not find it."""
    home, name = getattr(code, "__module__", None), getattr(code, "__name__", None)
    if not (isinstance(home, str) and isinstance(name, str)):
        return {}
    if getattr(sys.modules.get(home), name, None) is not code:
        return {}
    return {TARGET: f"{home}.{name}"} | ({"script": _script()} if home == "__main__" else {})


def _script() -> str | None:
    """Return the running script's name as a module, unless importing it would run it again."""
    main = sys.modules["__main__"]
    with suppress(AttributeError, OSError, TypeError):
        path = Path(main.__file__ or "")
        if re.search(rb"^if __name__ == .__main__.:", path.read_bytes(), re.MULTILINE):
            return main.__spec__.name if main.__spec__ else path.stem
    return None
