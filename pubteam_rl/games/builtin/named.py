"""The instances that papers on team games report on, by the names that they use."""

import re
from collections.abc import Sequence
from itertools import combinations

from pubteam_rl.core.errors import UserError, require
from pubteam_rl.games.builtin.liars_dice import liars_dice
from pubteam_rl.games.builtin.poker import kuhn, leduc
from pubteam_rl.games.game import Game

_NAME = re.compile(
    r"(\d{1,2})(?:([KD])(\d{1,6})|L(\d{3,9}|\d{1,3}-\d{1,3}-\d{1,3}))(?:V([1-8]))?", re.ASCII
)
_FORMS = (
    "nKr (Kuhn: n players, r ranks), nLbrs (Leduc: b raises, r ranks, s suits) or nDf "
    "(Liar's Dice: f faces), as in 3K8, 3L133 or 3D3"
)


def named(id: str, adversary: int | Sequence[int] | None = None) -> Game:
    """Return the game of a name such as 3L133.

    By default the adversary has the last seat, or the last two if the name ends in v2.
    """
    match = _NAME.fullmatch(id.strip().upper())
    if match is None:
        raise UserError(f"game.id must be {_FORMS}, not {id!r:.40}")
    count, family, size, deck, rivals = match.groups()
    require(
        len(count) == 1,
        f"game.id={id} is ambiguous, as some papers begin a name with the sizes of both sides: "
        "begin it with the number of players, up to 9, and give the seats in game.adversary",
    )
    players = int(count)
    last = list(range(max(players - int(rivals or 1), 0), players))
    seats = last if adversary is None else adversary
    try:
        if family == "K":
            return kuhn(players, int(size), adversary=seats)
        if family == "D":
            return liars_dice(players, int(size), adversary=seats, order="face")
        raises, ranks, suits = _leduc_numbers(players, deck)
        return leduc(players, ranks, suits, raises, seats)
    except UserError as error:
        raise type(error)(f"game.id={id}: {error}") from None


def _leduc_numbers(players: int, deck: str) -> list[int]:
    """Return the raises, ranks and suits, which need dashes if they can be read in two ways."""
    if "-" in deck or len(deck) == 3:
        return [int(number) for number in (deck.split("-") if "-" in deck else deck)]
    cuts = [(deck[:i], deck[i:j], deck[j:]) for i, j in combinations(range(1, len(deck)), 2)]
    sound = [cut for cut in cuts if not any(number.startswith("0") for number in cut)] or cuts
    readings = " or ".join(f"{players}L{'-'.join(cut)}" for cut in sound[:3])
    require(len(sound) == 1, f"it is ambiguous, so write {readings}")
    return [int(number) for number in sound[0]]
