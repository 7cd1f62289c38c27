"""Import a game from a Gambit .efg file."""

import logging
from collections.abc import Callable, Hashable, Sequence
from operator import add
from pathlib import Path

from pubteam_rl.core.errors import UserError, require
from pubteam_rl.core.text import UNICODE_OR_LATIN, foreign_word, is_encoding, read_encoded
from pubteam_rl.games import limits
from pubteam_rl.games.extensive import ExtensiveGame, Turn, distribution, list_histories
from pubteam_rl.games.formats.efg_tokens import Tokens
from pubteam_rl.games.game import Game
from pubteam_rl.games.imported import ImportedGame
from pubteam_rl.games.tree import CHANCE, LEAF

_Payoffs = tuple[float, ...]
_ENCODINGS = "a name such as cp1252, cp1251, cp932 or gbk"
log = logging.getLogger(__name__)


def efg(path: str, adversary: int | Sequence[int] = 0, encoding: str | None = None) -> Game:
    """Return the game in a file. The file's player 1 has seat 0."""
    require(
        encoding is None or is_encoding(encoding),
        f"game.encoding must be {_ENCODINGS}, not {encoding!r:.40}",
    )
    text, used = read_encoded(Path(path), limits.MAX_FILE_BYTES, encoding or UNICODE_OR_LATIN)
    settings = {"name": "efg", "path": str(Path(path).expanduser().absolute())}
    guessed = used is not None and encoding is None
    advice = f"give its code page as game.encoding, which is {_ENCODINGS}"
    if guessed and (word := foreign_word(text)):
        line = text.count("\n", 0, word.start()) + 1
        raise UserError(
            f"{path} is not Unicode, and as Latin-1 its line {line} has {word[0]!r:.40}: {advice}"
        )
    try:
        listed = parse_efg(text)
    except UserError as error:
        # In the code pages of East Asia, the second byte of a character may be a backslash.
        hint = f"; the file is not Unicode, so {advice}" * guessed
        raise type(error)(f"{path}: {error}{hint}") from None
    if guessed:
        log.warning("%s is not Unicode, and is read as Latin-1. To be sure, %s.", path, advice)
    try:
        return ImportedGame(listed, adversary, settings | ({"encoding": used} if used else {}))
    except UserError as error:
        raise type(error)(f"{path}: {error}") from None


def parse_efg(text: str) -> ExtensiveGame:
    """List the game in the text of a file. Information sets are named by their numbers."""
    return _Parser(text).parse()


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = tokens = Tokens(text)
        if tokens.next == "NFG":
            raise tokens.fault("this is a strategic-form (.nfg) file, not an .efg file")
        for choices in (("EFG",), ("2",), ("R", "D")):
            tokens.expect(*choices)
        tokens.text("the game's title")
        tokens.expect("{")
        self._players = 0
        while not tokens.skip("}"):
            tokens.text("a player's name")
            self._players += 1
        if tokens.at_text:
            tokens.take()  # the comment
        limits.check_limit(self._players, limits.MAX_PLAYERS, "players", "use fewer")
        self._infosets: dict[tuple[int, int], Turn] = {}
        self._named: dict[tuple[int, Hashable], Sequence[str]] = {}  # of those first left unnamed
        self._outcomes: dict[int, _Payoffs] = {0: (0.0,) * self._players}

    def parse(self) -> ExtensiveGame:
        # The file lists its nodes depth first, which is the order in which they are asked for.
        game = list_histories(self._players, self._outcomes[0], self._node)
        if self._tokens.next:
            raise self._tokens.unexpected("the end of the file, as the tree is complete")
        return game

    def _node(self, earned: _Payoffs) -> tuple[Turn, Callable[[int], _Payoffs]]:
        tokens = self._tokens
        kind = tokens.expect("p", "c", "t")
        tokens.text("the node's name")
        actor = {"c": CHANCE, "t": LEAF}.get(kind)
        if actor is None:
            position, actor = tokens.position, tokens.whole("a player's number") - 1
            if not 0 <= actor < self._players:
                raise tokens.fault(
                    f"the players are 1 to {self._players}, not {actor + 1}", position
                )
        turn = None if actor == LEAF else self._infoset(actor)
        # An outcome at an inner node is paid on top of all that follows.
        total = tuple(map(add, earned, self._outcome()))
        return turn or Turn(LEAF, numbers=total), lambda _: total

    def _infoset(self, actor: int) -> Turn:
        tokens = self._tokens
        position, number = tokens.position, tokens.whole("an information set's number")
        if tokens.at_text:
            tokens.take()
        known = self._infosets.get((actor, number))
        if not tokens.skip("{"):
            if known is None:
                raise tokens.fault(
                    f"information set {number} is new, and lists no actions", position
                )
            return known
        actions, odds = [], []
        while not tokens.skip("}"):
            actions.append(tokens.text("an action's name"))
            if actor == CHANCE:
                odds.append(tokens.number("a probability"))
        if not actions:
            raise tokens.fault(f"information set {number} has no actions", position)
        if actor == CHANCE:
            try:
                odds = distribution(odds, lambda: f"information set {number}")
            except UserError as error:
                raise tokens.fault(str(error), position) from None
        turn = Turn(actor, number, str(number), actions, odds)
        if known:
            self._check_restated(known, turn, position)
        return self._infosets.setdefault((actor, number), turn)

    def _check_restated(self, known: Turn, turn: Turn, position: int) -> None:
        """Branches are matched by their order, so a list may be repeated but not changed."""
        before, now = known.actions, turn.actions
        if len(before) == len(now) and not (any(before) and any(now)):  # no names to compare
            before = self._named.setdefault((turn.actor, turn.key), now) if any(now) else now
        for what, old, new in (("actions", before, now), ("odds", known.numbers, turn.numbers)):
            if old != new:
                raise self._tokens.fault(
                    f"information set {turn.key} was defined otherwise before: it had the {what} "
                    f"{old!r:.200}, and here has {new!r:.200}",
                    position,
                )

    def _outcome(self) -> _Payoffs:
        tokens = self._tokens
        position, number = tokens.position, tokens.whole("an outcome's number")
        if tokens.at_text:
            tokens.take()
        if tokens.skip("{"):
            payoffs = []
            while not tokens.skip("}"):
                payoffs.append(tokens.number("a payoff"))
            if max(map(abs, payoffs), default=0) >= limits.MAX_PAYOFF:
                raise tokens.fault(f"in outcome {number}, {limits.PAYOFF_FAULT}", position)
            if len(payoffs) != self._players:
                message = f"{len(payoffs)} payoffs for {self._players} players"
                raise tokens.fault(f"outcome {number} has {message}", position)
            if self._outcomes.setdefault(number, tuple(payoffs)) != tuple(payoffs):
                earlier = "was given other payoffs before" if number else "must pay nothing"
                raise tokens.fault(f"outcome {number} {earlier}", position)
        elif number not in self._outcomes:
            raise tokens.fault(f"outcome {number} is new, and lists no payoffs", position)
        return self._outcomes[number]
