"""numba's `njit`, with a cache that stays true to the source and needs no writable folder.

A first run waits for its kernels, so they keep to loops. In numba an array expression, a sort or
an assignment of an array to a slice takes longer to compile than a whole kernel of loops does.
"""

import ast
import atexit
import gc
import hashlib
import logging
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event
from numba.extending import register_jitable

# No kernel is passed as a value in compiled code, so none needs the wrapper for that.
njit: Any = partial(numba.njit, no_cfunc_wrapper=True)
# For what only compiled code calls. It needs no wrapper for Python, and is not compiled again for
# each constant that it is called with.
subroutine: Any = register_jitable

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from pubteam_rl\.([\w.]+) import", re.MULTILINE)
log = logging.getLogger(__name__)


@cache
def source_stamp(path: Path, package: Path = _PACKAGE) -> str:
    """Digest a module with all that its compiled code can have built in.

    numba checks only a function's own file, though it builds in the functions and constants that
    it takes from others. After an upgrade, old code would go on running.
    """
    source = path.read_bytes()
    imports = _IMPORT.findall(source)
    if b"core.jit" not in imports:
        source, imports = _constants_and_records(source), []
    digest = hashlib.sha256(source)
    for name in imports:
        module = package.joinpath(*name.decode().split("."))
        file = module / "__init__.py" if module.is_dir() else module.with_suffix(".py")
        digest.update(source_stamp(file, package).encode())
    return digest.hexdigest()[:20]


def _constants_and_records(source: bytes) -> bytes:
    """Return all that compiled code can take from a module that compiles nothing itself."""
    kept = (
        ast.unparse(part)
        for part in ast.parse(source).body
        if isinstance(part, ast.Assign | ast.AnnAssign)
        or (isinstance(part, ast.ClassDef) and "NamedTuple" in map(ast.unparse, part.bases))
    )
    return "\n".join(kept).encode()


class _Locator:
    """Tells numba where this package's compiled code is kept, and when it is stale."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file, self._line = file, function.__code__.co_firstlineno
        self._folder = _cache_folder(Path(file))

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator | None":
        return cls(function, file) if _PACKAGE in Path(file).parents else None

    def ensure_cache_path(self) -> None:
        os.makedirs(self._folder, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return source_stamp(Path(self._py_file))

    def get_disambiguator(self) -> str:
        return str(self._line)


@cache
def _cache_folder(file: Path) -> Path:
    for folder in _candidates(file):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    raise OSError("no folder can hold compiled code: set NUMBA_CACHE_DIR to a writable one")


def _candidates(file: Path) -> Iterator[Path]:
    # Several installs may share a folder that is outside their own.
    name = Path("pubteam-rl", "compiled", f"{file.stem}-{source_stamp(file)}")
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield chosen / name
    yield file.parent / "__pycache__"
    yield (os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / name
    yield _temporary_folder() / name


@cache
def _temporary_folder() -> Path:
    folder, owner = tempfile.mkdtemp(prefix="pubteam-rl-"), os.getpid()

    @atexit.register
    def remove() -> None:
        if os.getpid() == owner:  # a forked worker must leave it to its parent
            shutil.rmtree(folder, ignore_errors=True)

    return Path(folder)


class _Compiling(event.Listener):  # type: ignore[misc]
    """Explains the silence of a first run, once, and pauses the garbage collector for a kernel.

    Compiling makes many small objects, and each full collection would walk all of PyTorch's.
    """

    _explained = False
    _paused_for: Any = None

    def on_start(self, happening: Any) -> None:
        kernel = happening.data["dispatcher"]
        if not (kernel.py_func.__module__ or "").startswith("pubteam_rl."):
            return
        if not self._explained:
            self._explained = True
            log.warning("Compiling. This takes up to a minute, and is kept for later runs")
        if gc.isenabled():
            self._paused_for = kernel
            gc.disable()

    def on_end(self, happening: Any) -> None:
        if happening.data["dispatcher"] is self._paused_for:
            self._paused_for = None
            gc.enable()


caching.CacheImpl._locator_classes.insert(0, _Locator)
event.register("numba:compile", _Compiling())
