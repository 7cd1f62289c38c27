"""Two cooperative bidding games, from Tian, Gong and Jiang (NeurIPS 2020).

Each of two players is dealt a number in secret. They bid in turn, and share one reward equally.
"""

from collections.abc import Callable, Sequence

from pubteam_rl.core.errors import require
from pubteam_rl.games import limits
from pubteam_rl.games.game import Game
from pubteam_rl.games.visibility import Chance, End, History, Move, VisibilityGame

PASS = "pass"


def simple_bidding(size: int = 4, adversary: int | Sequence[int] = ()) -> Game:
    """Return the game in which the last bid, a power of 2, is won if the numbers add up to it."""
    _check(size)
    bids = [2**power for power in range(size.bit_length())]
    auction = _auction(size, bids, lambda bid, total: bid * (total >= bid), opening_pass=False)
    return auction.against(adversary, name="simple_bidding", size=size)


def two_suit_bidding(size: int = 3, adversary: int | Sequence[int] = ()) -> Game:
    """Return the game in which odd bids claim a high sum of the numbers, and even ones a low."""
    _check(size)

    def reward(bid: int, total: int) -> int:
        level = (bid + 1) // 2
        makes = total >= size + level if bid % 2 else total <= size - level
        return 2 ** (level - 1) if makes else -1

    auction = _auction(size + 1, range(1, 2 * size + 1), reward, opening_pass=True)
    return auction.against(adversary, name="two_suit_bidding", size=size)


def _check(size: int) -> None:
    require(1 <= size <= 10_000, f"game.size must be from 1 to 10,000, not {size}")


def _auction(
    numbers: int, bids: Sequence[int], reward: Callable[[int, int], int], opening_pass: bool
) -> VisibilityGame:
    """Bids rise until a pass after the opening. `reward` takes the last bid and the hands' sum."""
    histories = numbers**2 * 2 ** (len(bids) + 1 + opening_pass)
    limits.check_limit(histories, limits.MAX_HISTORIES, "histories", "use a smaller game.size")

    def rules(history: History) -> Move | Chance | End:
        hands, calls = history[:2], history[2:]
        if len(hands) < 2:
            return Chance(range(numbers), seen_by=[len(hands)])
        highest = max((call for call in calls if call != PASS), default=0)
        if len(calls) > 1 and calls[-1] == PASS:
            return End([reward(highest, sum(hands)) / 2 if highest else 0] * 2)
        passes = [PASS] if calls or opening_pass else []
        return Move(len(calls) % 2, [*passes, *(bid for bid in bids if bid > highest)])

    return VisibilityGame(rules, 2)
