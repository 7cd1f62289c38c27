"""Standard streams that cost no work when they are closed, or when their reader has gone."""

import errno
import io
import os
import sys
from typing import Any

_GONE = (errno.EPIPE, errno.EIO, errno.EBADF, errno.ECONNRESET)


class _Outlet(io.FileIO):
    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if self.fileno() == 1:
                if error.errno not in _GONE:
                    raise  # a result that a full disk has cut short is an error
                _to_nowhere(0)  # nobody sees the questions of `play`, so it stops
                _to_nowhere(1)
            return len(data)


def guard_streams() -> None:
    """Drop what cannot be shown. A stream that the caller has replaced is left alone."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        try:
            os.fstat(number)
        except OSError:  # the next file to be opened would get this number, and libraries' output
            _to_nowhere(number)
        stream = getattr(sys, name)
        if number == 0:
            sys.stdin = stream or open(0, closefd=False)  # noqa: SIM115
        elif stream is None or stream is getattr(sys, f"__{name}__"):
            outlet = io.BufferedWriter(_Outlet(number, "w", closefd=False))
            encoding = getattr(stream, "encoding", None)
            guarded = io.TextIOWrapper(outlet, encoding, "backslashreplace", line_buffering=True)
            setattr(sys, name, guarded)


def _to_nowhere(number: int) -> None:
    nowhere = os.open(os.devnull, os.O_RDWR)
    if nowhere != number:
        os.dup2(nowhere, number)
        os.close(nowhere)
    os.set_inheritable(number, True)
