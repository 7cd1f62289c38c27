"""Turn nested state into JSON data and named arrays, and back, with no pickle."""

import sys
from collections import deque
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import UserError


def pack(state: Any) -> tuple[Any, dict[str, Array]]:
    """Return JSON data, and the arrays that it refers to."""
    arrays: dict[str, Array] = {}
    return _packed(state, "state", arrays), arrays


# Not a closure: one that calls itself is a cycle, and would hold the arrays until a collection.
def _packed(value: Any, key: str, arrays: dict[str, Array]) -> Any:
    torch = sys.modules.get("torch")  # a state that holds a tensor has imported it
    walk = partial(_packed, arrays=arrays)

    def stow(array: Array) -> str:
        arrays[name := f"array{len(arrays)}"] = array
        return name

    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return {"__array__": stow(value)}
    if torch and isinstance(value, torch.Tensor) and value.layout == torch.strided:
        # As bytes, since numpy lacks some of torch's types.
        flat = value.detach().cpu().flatten().clone(memory_format=torch.contiguous_format)
        raw = flat.view(torch.uint8).numpy() if flat.numel() else np.empty(0, np.uint8)
        return {"__tensor__": [stow(raw), str(value.dtype)[len("torch.") :], [*value.shape]]}
    if isinstance(value, bytes):
        return {"__bytes__": stow(np.frombuffer(value, np.uint8))}
    if isinstance(value, Mapping):
        if all(isinstance(k, str) and not k.startswith("__") for k in value):
            return {k: walk(v, f"{key}[{k!r}]") for k, v in value.items()}
        return {"__items__": [[walk(k, key), walk(value[k], f"{key}[{k!r}]")] for k in value]}
    if isinstance(value, list | tuple | set | deque):
        items = [walk(item, f"{key}[{k}]") for k, item in enumerate(value)]
        if isinstance(value, deque):
            return {"__deque__": [items, value.maxlen]}
        if isinstance(value, list):
            return items
        return {"__tuple__" if isinstance(value, tuple) else "__set__": items}
    raise UserError(
        f"cannot save {key}, which is a {type(value).__name__}: a state_dict holds numbers, "
        "text, numeric arrays, dense tensors, and dictionaries, lists and tuples of them"
    )


def unpack(arrays: Mapping[str, Array], item: dict[str, Any]) -> Any:
    """Restore one JSON object that `pack` wrote. Tensors come back on the CPU."""
    match item:
        case {"__array__": name}:
            return arrays[name]
        case {"__tensor__": [name, kind, shape]}:
            return _tensor(arrays[name], kind, shape)
        case {"__bytes__": name}:
            return arrays[name].tobytes()
        case {"__items__": pairs}:
            return dict(pairs)
        case {"__tuple__": items}:
            return tuple(items)
        case {"__set__": items}:
            return set(items)
        case {"__deque__": [items, most]}:
            return deque(items, most)
    return item


def _tensor(raw: Array, kind: str, shape: list[int]) -> Any:
    import torch

    dtype = vars(torch).get(kind)
    if not isinstance(dtype, torch.dtype):
        raise ValueError(f"no tensor has the type {kind!r}")
    flat = torch.from_numpy(raw).view(dtype) if raw.size else torch.empty(0, dtype=dtype)
    return flat.reshape(shape)
