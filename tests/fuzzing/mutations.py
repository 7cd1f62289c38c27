"""Small random changes to bytes, words, JSON data and arrays."""

import copy
import json
import re

import numpy as np

NESTED = "<deeply nested>"
VALUES = [
    *(None, True, False, -1, 0, 1, 2, 3, 2.5, 1e-320, 1e308, 10**400, float("nan"), float("inf")),
    *("", "c", "0", "~", "\0", "\ud800", "x" * 5000, "${oops}", NESTED),
    *("efg", "kuhn", "custom", "named", "openspiel", "leduc_two_raises", "cp932", "array0"),
    *([], [[]], [0, 0], [1, 2], {}, {"c": "c"}, {"name": []}, {"_target_": "no.such"}),
    *({"__array__": "index"}, {"__tuple__": [1]}, {"__set__": [[]]}, {"__items__": 1}),
]
KEYS = ["", "0", "1", "9", "name", "path", "adversary", "encoding", "keys", "plans", "fingerprint"]
WORDS = [
    *('"', '""', '"\\"', "{", "}", "{ }", "p", "t", "c", "\0", "²", "nan", "\n"),
    *(
        "0",
        "1",
        "2",
        "3",
        "-1",
        "1/3",
        "1/0",
        "0.5",
        "1e-320",
        "1e14",
        "1e308",
        "1e999",
        "9" * 5000,
    ),
]
TYPES = ["f2", "f4", "f8", ">f8", "i1", "i8", "u1", "u8", ">u8", "?", "c16", "U3", "M8[s]"]


def change_bytes(data, rng):
    """Overwrite, drop or add a byte, or cut the end off."""
    at, byte = rng.randrange(len(data) + 1), bytes([rng.randrange(256)])
    return data[:at] + rng.choice([byte + data[at + 1 :], data[at + 1 :], byte + data[at:], b""])


def change_efg(text, rng):
    """Change a word or a line. Most changes keep the syntax, so that the game's checks are met."""
    if rng.random() < 0.25:
        lines = text.split("\n")
        one, other = rng.randrange(len(lines)), rng.randrange(len(lines))
        if rng.random() < 0.7:
            lines[one], lines[other] = lines[other], lines[one]
        else:
            lines[one : one + 1] = rng.choice([[], [lines[other]], [lines[one]] * 2])
        return "\n".join(lines)
    words = list(re.finditer(r'"[^"]*"|[^\s,]+', text))
    numbers = [word for word in words if word[0][-1].isdigit()]
    pool = numbers if numbers and rng.random() < 0.7 else words
    if not pool:
        return text
    old, new = rng.choice(pool), rng.choice(WORDS) if rng.random() < 0.4 else rng.choice(pool)[0]
    return text[: old.start()] + new + text[old.end() :]


def change_json(data, rng):
    """Return a copy in which one entry is dropped, added, renamed, replaced or swapped."""
    data = copy.deepcopy(data)
    (inner, key), (elsewhere, other) = _some_entry(data, rng), _some_entry(data, rng)
    if key is None:
        return rng.choice(VALUES)
    match rng.randrange(7):
        case 0:
            del inner[key]
        case 1 if isinstance(inner, dict):
            inner[rng.choice(KEYS)] = inner.pop(key) if rng.random() < 0.5 else rng.choice(VALUES)
        case 1:
            inner.append(inner[key])
        case 2:
            inner[key] = copy.deepcopy(elsewhere[other])
        case _:
            inner[key] = rng.choice(VALUES)
    return copy.deepcopy(data)


def dump_json(data, rng):
    """Write JSON, with nesting that Python's own writer would refuse."""
    depth = rng.choice([50, 400, 900, 5000])
    return json.dumps(data).replace(f'"{NESTED}"', "[" * depth + "]" * depth).encode()


def _some_entry(data, rng):
    while isinstance(data, dict | list) and data:
        key = rng.choice(list(data) if isinstance(data, dict) else range(len(data)))
        if not (isinstance(data[key], dict | list) and data[key]) or rng.random() < 0.2:
            return data, key
        data = data[key]
    return data, None


def change_array(array, rng):
    """Return an array of another shape, type or order, or with other entries."""
    array = np.array(array, ndmin=1)
    with np.errstate(all="ignore"):
        match rng.randrange(6):
            case 0:
                shapes = [array[:0], array[1:], array[..., 1:], array[None], array.T, array.ravel()]
                return rng.choice([*shapes, np.concatenate([array, array]), np.zeros(())])
            case 1 if array.dtype.kind in "fiu":
                return array.astype(rng.choice(TYPES))
            case 2:
                return rng.choice([array[::-1], np.asfortranarray(array), np.zeros_like(array)])
            case 3 if array.dtype.kind == "f":
                return array * rng.choice([-1, 1e-320, 1e-200, 1 + 1e-6, 2, 1e200, 1e299])
        if array.size and array.dtype.kind in "fiu":
            odd = np.array(rng.choice([0, 1, -1, 2, 255, 1e-320, 1e299, np.nan, np.inf]))
            new = odd.astype(array.dtype) if rng.random() < 0.7 else rng.choice(array.ravel())
            array.flat[rng.randrange(array.size)] = new
    return array
