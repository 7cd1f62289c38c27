"""Cards, and the order of hands at a showdown. A card is 4 x rank + suit, from the lowest rank."""

from collections.abc import Iterable

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require

SUITS = 4
RANK_LETTERS, SUIT_LETTERS = "23456789TJQKA", "cdhs"
# From the worst. A tuple says how often each rank occurs.
_ORDERS: dict[int, list[tuple[int, ...] | str]] = {
    3: [(1, 1, 1), (2, 1), "flush", "straight", (3,), "straight flush"],
    5: [
        *((1, 1, 1, 1, 1), (2, 1, 1, 1), (2, 2, 1), (3, 1, 1), "straight", "flush"),
        *((3, 2), (4, 1), "straight flush"),
    ],
}


def card_names(cards: Iterable[int], ranks: int) -> str:
    """Name cards, highest first, as in `AsTd`. A short deck has the highest ranks."""
    letters = RANK_LETTERS[-ranks:]
    return "".join(letters[c // SUITS] + SUIT_LETTERS[c % SUITS] for c in sorted(cards)[::-1])


def read_cards(text: str, ranks: int) -> list[int]:
    """Return the cards that some text names, in its order. Refuses a card that is named twice."""
    numbers = {card_names([card], ranks).lower(): card for card in range(SUITS * ranks)}
    names = [text[start : start + 2].lower() for start in range(0, len(text), 2)]
    require(
        all(name in numbers for name in names) and len(set(names)) == len(names),
        f"{text!r:.40} must name different cards, each as one of the ranks "
        f"{RANK_LETTERS[-ranks:]} and one of the suits {SUIT_LETTERS}",
    )
    return [numbers[name] for name in names]


def strengths(hands: Array, ranks: int) -> Array:
    """Return a number [N] for each hand of three or five cards [N, size]. The higher one wins.

    The number is the hand's category times 16 ** size, plus the ranks that break ties.
    """
    size = hands.shape[1]
    order, (rank, suit) = _ORDERS[size], np.divmod(hands.astype(np.int64), SUITS)
    repeats = (rank[:, :, None] == rank[:, None, :]).sum(axis=2)
    rank = np.sort(16 * repeats + rank, axis=1) % 16  # the rank that counts most comes last
    pattern = repeats.sum(axis=1)  # the sum of the squared counts tells the patterns apart
    category = np.zeros(len(hands), np.int64)
    for place, counts in enumerate(order):
        if not isinstance(counts, str):
            category[pattern == sum(count**2 for count in counts)] = place

    distinct, flush = pattern == size, (suit == suit[:, :1]).all(axis=1)
    run = distinct & (rank[:, -1] - rank[:, 0] == size - 1)
    low_ace = distinct & ~run & (rank[:, -2] == size - 2) & (rank[:, -1] == ranks - 1)
    category[run | low_ace] = order.index("straight")
    category[flush] = order.index("flush")
    category[flush & (run | low_ace)] = order.index("straight flush")
    return category * 16**size + np.where(low_ace, 0, rank @ 16 ** np.arange(size))
