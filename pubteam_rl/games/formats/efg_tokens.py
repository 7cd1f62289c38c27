"""The words of a Gambit .efg file."""

import math
import re
from fractions import Fraction

from pubteam_rl.core.errors import UserError

_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"|[{}]|[^\s,{}"]+|"', re.DOTALL)
_NUMBER = re.compile(r"[+-]?(?:\d+/\d+|(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)", re.ASCII)


class Tokens:
    """Reads ahead by one token. Commas count as spaces.

    Attributes:
        next: the token that is up, or "" at the end of the file.
    """

    def __init__(self, text: str) -> None:
        self._text, self._matches = text, _TOKEN.finditer(text)
        self.next, self.position = "", 0
        self.take()

    def take(self) -> str:
        """Return the token that is up, and move on."""
        token, match = self.next, next(self._matches, None)
        if match:
            self.next, self.position = match[0], match.start()
        else:
            self.next = ""
        return token

    def fault(self, message: str, position: int | None = None) -> UserError:
        """Return an error that names the line of a position; by default, of the next token."""
        line = self._text.count("\n", 0, self.position if position is None else position) + 1
        return UserError(f"syntax error on line {line}: {message}")

    def unexpected(self, wanted: str) -> UserError:
        """Return the error for a next token that is not what it should be."""
        found = {"": "the end of the file", '"': "a quote that is never closed"}
        return self.fault(f"expected {wanted}, found {found.get(self.next, f'{self.next[:30]!r}')}")

    def skip(self, token: str) -> bool:
        """Take the next token if it is this one."""
        return self.next == token and bool(self.take())

    def expect(self, *tokens: str) -> str:
        """Take one of these tokens."""
        if self.next not in tokens:
            raise self.unexpected(" or ".join(map(repr, tokens)))
        return self.take()

    @property
    def at_text(self) -> bool:
        """Whether a quoted text is up."""
        return len(self.next) > 1 and self.next[0] == '"'

    def text(self, what: str) -> str:
        """Take a quoted text."""
        if not self.at_text:
            raise self.unexpected(f"{what} in quotes")
        return re.sub(r'\\(["\\])', r"\1", self.take()[1:-1])

    def whole(self, what: str) -> int:
        """Take a whole number from 0."""
        if not (self.next.isascii() and self.next.isdigit() and len(self.next) < 19):
            raise self.unexpected(what)
        return int(self.take())

    def number(self, what: str) -> float:
        """Take an integer, a decimal or a fraction."""
        try:
            value = float(Fraction(self.next)) if _NUMBER.fullmatch(self.next) else math.nan
        except (ArithmeticError, ValueError):
            value = math.nan
        if math.isnan(value):
            raise self.unexpected(what)
        self.take()
        return value
