"""Files that are written whole or not at all, carry a version, and never hold code."""

import json
import os
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from pubteam_rl.core.algorithm import State
from pubteam_rl.core.errors import UserError, require
from pubteam_rl.storage.packing import pack, unpack

_MAX_DEPTH = 100  # what reads settings is recursive


class DamagedFileError(UserError):
    """A file of ours that cannot be read."""


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of `path` only once it is complete and on disk."""
    unfinished = path.with_name(f".{path.name}.partial")
    try:
        with unfinished.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            unfinished.unlink()


def remove_leftovers(folder: Path) -> None:
    """Delete what killed writers left unfinished. Nobody else may be writing to the folder."""
    for unfinished in folder.glob(".*.partial"):
        unfinished.unlink()


def write_text(path: Path, text: str) -> None:
    """Write a whole text file."""
    with replacing(path) as file:
        file.write(text.encode())


def write_json(path: Path, data: Any) -> None:
    """Write a whole JSON file."""
    write_text(path, json.dumps(data, indent=2, allow_nan=False) + "\n")


def read_json(path: Path, version: int) -> dict[str, Any]:
    """Read one of our JSON files, of a format up to `version`."""
    try:
        data = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise DamagedFileError(f"cannot read {path}: {error}") from None
    return _versioned(data, path, version)


def write_state(path: Path, version: int, state: State) -> None:
    """Write nested arrays, tensors and JSON data as one .npz file."""
    data, arrays = pack({"format": version, **state})
    index = np.frombuffer(json.dumps(data).encode(), np.uint8)
    with replacing(path) as file:
        np.savez(file, allow_pickle=False, index=index, **arrays)


def read_state(path: Path, version: int) -> State:
    """Read what `write_state` wrote, in a format up to `version`. Checksums catch damage."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
            data = json.loads(arrays["index"].tobytes(), object_hook=partial(unpack, arrays))
    except _READ_ERRORS as error:
        raise DamagedFileError(f"{path} is damaged or missing ({error})") from None
    return _versioned(data, path, version)


# What zipfile and numpy raise, depending on which byte is wrong.
_READ_ERRORS = (
    *(OSError, EOFError, ValueError, KeyError, AttributeError, RuntimeError, SyntaxError),
    *(TypeError, OverflowError, zipfile.BadZipFile, zlib.error, tokenize.TokenError),
)


def _depth(data: Any) -> int:
    depth, level = 0, [data]
    while level := [own for own in level if isinstance(own, dict | list | tuple)]:
        level = [x for own in level for x in (own.values() if isinstance(own, dict) else own)]
        depth += 1
    return depth


def _versioned(data: Any, path: Path, version: int) -> dict[str, Any]:
    if not isinstance(data, dict) or type(data.get("format")) is not int:
        raise DamagedFileError(f"{path} is damaged: it states no format")
    if _depth(data) > _MAX_DEPTH:
        raise DamagedFileError(f"{path} is damaged: its lists and objects are nested too deeply")
    require(
        data["format"] <= version,
        f"{path} has format {data['format']}, and this release reads up to {version}: "
        "upgrade pubteam-rl",
    )
    return data
