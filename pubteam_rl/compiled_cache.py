"""Keep numba's cache true to the source."""

from contextlib import suppress
from pathlib import Path


def drop_stale(package: Path) -> None:
    """Delete compiled code that is older than any source file that uses numba.

    numba checks only a function's own file, though it builds in what that calls from others. After
    a `git pull`, old code would go on running.
    """
    with suppress(OSError, ValueError):
        cached = {path: path.stat().st_mtime for path in package.rglob("*.nb[ic]")}
        oldest = min(cached.values())
        newer = (path for path in package.rglob("*.py") if path.stat().st_mtime > oldest)
        changed = max(path.stat().st_mtime for path in newer if b"from numba " in path.read_bytes())
        for path, written in cached.items():
            if written < changed:
                path.unlink()
