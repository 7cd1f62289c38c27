"""Read text files as people save them."""

import codecs
import re
from pathlib import Path

from pubteam_rl.core.errors import TooLargeError, UserError, require

# In place of an encoding: Unicode where the file is that, and else Latin-1, whatever it looks like.
UNICODE_OR_LATIN = "unicode-or-latin-1"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_bytes: int) -> str:
    """Return a file's text with plain newlines, from UTF-8, UTF-16, UTF-32 or Latin-1."""
    return read_encoded(path, max_bytes, UNICODE_OR_LATIN)[0]


def read_encoded(path: Path, max_bytes: int, encoding: str) -> tuple[str, str | None]:
    """Return a file's text with plain newlines, and its encoding unless that is evident.

    A byte-order mark overrules `encoding`.
    """
    data = _read(path, max_bytes)
    evident = _marked_encoding(data)
    if evident is None and encoding == UNICODE_OR_LATIN:
        encoding = next((e for e in ("utf-8", "cp1252") if _is_valid(data, e)), "latin-1")
        evident = encoding if encoding == "utf-8" else None
    try:
        text = data.decode(evident or encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise UserError(f"{path} is not valid {evident or encoding} text on line {line}") from None
    # Only the file's own line ending is replaced: any other is part of a label.
    last = max(text.rfind("\n"), text.rfind("\r")) + 1
    ending = next((end for end in ("\r\n", "\r") if text.endswith(end, 0, last)), "\n")
    return text.lstrip("\ufeff").replace(ending, "\n"), None if evident else encoding


def is_encoding(name: str) -> bool:
    """Return whether `read_encoded` knows an encoding."""
    try:
        return name == UNICODE_OR_LATIN or bool("a".encode(name))
    except (LookupError, ValueError):
        return False


def foreign_word(text: str) -> re.Match[str] | None:
    """Find a sign that text which was read as Latin-1 is in another script's code page.

    Western words have a few accents among plain letters. Other scripts come out as whole runs of
    accented letters and symbols, so the first such run is returned if runs hold most of them.
    """
    runs = list(re.finditer(r"[^\0-\x7f]+", text))
    odd = [run for run in runs if _is_foreign(run)]
    return odd[0] if 2 * sum(len(r[0]) for r in odd) > sum(len(r[0]) for r in runs) else None


def _is_foreign(run: re.Match[str]) -> bool:
    # Shift JIS starts its characters with these, which Western text all but never holds.
    if re.search("[\x80-\x9f\u0192\u201a\u02c6]", run[0]):
        return True
    around = run.string[max(run.start() - 1, 0) : run.end() + 1]
    in_word = bool(re.search("[A-Za-z]", around))
    unquoted = run[0].strip("\xa0\xa1\xab\xbb\xbf\u2018\u2019\u201c\u201d\u201e\u2026")
    return len(set(unquoted)) > (3 if in_word else 1) and any(map(str.isalpha, unquoted))


def _read(path: Path, max_bytes: int) -> bytes:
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
    return data


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:  # our formats start with an ASCII character
        width = 32 if data[:4].count(0) == 3 else 16
        return f"utf-{width}-{'be' if data[0] == 0 else 'le'}"
    return "utf-8" if data.startswith(codecs.BOM_UTF8) and _is_valid(data, "utf-8") else None


def _is_valid(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
