"""Read text files as people save them."""

import codecs
from pathlib import Path

from pubteam_rl.errors import TooLargeError, UserError, require

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_bytes: int) -> str:
    """Return a file's text with plain newlines, from UTF-8, UTF-16, UTF-32 or Latin-1."""
    try:
        path = path.expanduser()
        require(not path.is_dir(), f"{path} is a folder, not a file")
        with path.open("rb") as file:
            data = b"" if path.stat().st_size > max_bytes else file.read(max_bytes + 1)
        size = max(len(data), path.stat().st_size)
    except (OSError, ValueError, RuntimeError) as error:
        raise UserError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if size > max_bytes:
        raise TooLargeError(f"{path} is too large: the limit is {max_bytes // 10**6} MB")
    return _decode(data, path).lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:  # our formats start with an ASCII character
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        require(encoding is None, f"{path} is not valid {encoding} text: {error.reason}")
    try:
        return data.decode("cp1252")  # Latin-1, as Windows extends it
    except UnicodeDecodeError:
        return data.decode("latin-1")
