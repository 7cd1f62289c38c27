"""Boards and hands, each stored once up to suits.

A holding is a seat's real private cards. A hand is a set of holdings that a policy plays alike on
a board, as nothing that has happened or can happen tells them apart. So every policy treats all
suits alike, and the best response among hands is a best response among real cards.
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array, starts
from pubteam_rl.games.holdem.cards import SUITS, strengths

# Each way to rename the suits, as a map of cards: [24, 52].
_RENAMINGS = np.array(
    [
        [card - card % SUITS + new[card % SUITS] for card in range(52)]
        for new in permutations(range(4))
    ]
)
_CYCLES = {(1, 1, 1, 1): 1, (2, 1, 1): 6, (2, 2): 3, (3, 1): 8, (4,): 6}  # of those renamings


class Boards(NamedTuple):
    """One round's B boards. Rows are padded to the most hands, H. Hands go from the weakest.

    Attributes:
        cards: the board's cards, round by round [B, cards].
        weight: how many real deals of this round's cards the board stands for [B].
        first_board: where the boards that follow each of the round before start [B' + 1].
        first_hand: the running count of hands [B + 1].
        holdings, first_holding: the holdings that the board leaves, in order of their hands
            [B, K, private cards], and where each hand's start [B, H + 1].
        counts: each hand's number of holdings [B, H].
        tie_start, tie_end: the run of hands that are as strong as each [B, H]. Before the last
            round, that is all of them.
        hand_of: the hand of each of `Deck.holdings`, or -1 if the board has its card [B, all].
        parent: what each hand was in the round before, and 0 in the first [B, H].
        share: what a hand's counterfactual value adds to its parent's, for each unit [B, H].
    """

    cards: Array
    weight: Array
    first_board: Array
    first_hand: Array
    holdings: Array
    first_holding: Array
    counts: Array
    tie_start: Array
    tie_end: Array
    hand_of: Array
    parent: Array
    share: Array


class Deck:
    """The cards of a game in which each seat has `private`, and each round shows `shown[round]`.

    Attributes:
        holdings: every holding, with its cards in rising order [all, private].
    """

    def __init__(self, ranks: int, players: int, private: int, shown: tuple[int, ...]) -> None:
        self.ranks, self.players, self.private, self.shown = ranks, players, private, shown
        self.size = SUITS * ranks
        self.holdings = np.array(list(combinations(range(self.size), private)))

    def count_hands(self, round_: int) -> int:
        """Count the hands on all of a round's boards, without listing them."""
        ranks = self.ranks
        if self.private == 1:  # a hand is a rank, and whether it has the first board card's suit
            suited, offsuit = ranks * (ranks - 1) * (2 * ranks - 2), ranks**2 * (2 * ranks - 1)
            return (ranks, ranks * (2 * ranks - 1), suited + offsuit)[round_]
        return _count_up_to_suits(ranks, self.private, self.shown[round_])

    @cached_property
    def boards(self) -> list[Boards]:
        """Each round's boards."""
        rounds: list[Boards] = []
        for round_ in range(len(self.shown)):
            rounds.append(self._list_boards(round_, rounds[-1] if rounds else None))
        return rounds

    def locate(self, board: Sequence[int], holding: Sequence[int]) -> tuple[int, int]:
        """Return the stored board and hand for real cards. The board ends with a whole round."""
        renamings, key = _RENAMINGS, []
        ends = np.cumsum(self.shown)
        for end, shown in zip(ends[ends <= len(board)], self.shown, strict=False):
            masks = _masks(renamings[:, list(board[end - shown : end])])
            renamings = renamings[masks == masks.min()]
            key += sorted(renamings[0, list(board[end - shown : end])].tolist())
        round_, index = self._board_numbers[tuple(key)]
        number = self._holding_numbers[tuple(renamings[0, list(holding)])]
        return index, int(self.boards[round_].hand_of[index, number])

    @cached_property
    def _board_numbers(self) -> dict[tuple[int, ...], tuple[int, int]]:
        return {
            tuple(cards): (round_, index)
            for round_, boards in enumerate(self.boards)
            for index, cards in enumerate(boards.cards.tolist())
        }

    @cached_property
    def _holding_numbers(self) -> Array:
        numbers = np.full((self.size,) * self.private, -1)
        for order in (1, -1):
            numbers[tuple(self.holdings.T[::order])] = np.arange(len(self.holdings))
        return numbers

    def _symmetries(self, board: Array) -> Array:
        """Return the renamings that leave each round's cards as they are: [R, 52]."""
        kept = np.ones(len(_RENAMINGS), np.bool_)
        for cards in np.split(board, np.cumsum(self.shown)[:-1]):
            kept &= _masks(_RENAMINGS[:, cards]) == _masks(cards)
        return _RENAMINGS[kept]

    def _extensions(self, board: Array, shown: int) -> tuple[Array, Array]:
        """Return the boards that follow one [B, cards], and their weights [B]."""
        left = np.setdiff1d(np.arange(self.size), board)
        deals = np.array(list(combinations(left, shown)), np.int64)
        least = _masks(self._symmetries(board)[:, deals]).min(axis=0)
        stored = np.flatnonzero(_masks(deals) == least)
        stored = stored[np.argsort(least[stored])]
        cards = np.hstack([np.tile(board, (len(stored), 1)), deals[stored]])
        return cards, np.unique(least, return_counts=True)[1]

    def _sort_hands(self, board: Array, last: bool) -> tuple[Array, Array, Array]:
        """Return the free holdings in order [K], and each hand's count and strength [hands]."""
        free = np.flatnonzero(_masks(self.holdings) & _masks(board) == 0)
        held, strength = self.holdings[free], np.zeros(len(free), np.int64)
        if self.private == 1:
            # Only the first board card's suit can make a flush.
            kind = 2 * (held[:, 0] // SUITS) + (held % SUITS == board[:1] % SUITS).any(axis=1)
        else:
            kind = _masks(self._symmetries(board)[:, held]).min(axis=0)
        if last:
            strength = strengths(np.hstack([held, np.tile(board, (len(held), 1))]), self.ranks)
        order = np.lexsort((kind, strength))
        first = np.flatnonzero(np.diff(kind[order], prepend=-1))
        return free[order], np.diff(first, append=len(free)), strength[order[first]]

    def _list_boards(self, round_: int, before: Boards | None) -> Boards:
        shown, last = self.shown[round_], round_ == len(self.shown) - 1
        earlier = np.zeros((1, 0), np.int64) if before is None else before.cards
        families = [self._extensions(board, shown) for board in earlier]
        cards, weight = (np.concatenate(part) for part in zip(*families, strict=True))
        family_sizes = np.array([len(family[1]) for family in families])
        sorted_hands = [self._sort_hands(board, last) for board in cards]
        sizes = np.array([len(count) for _, count, _ in sorted_hands])
        shape = len(cards), sizes.max()
        boards = Boards(
            cards=cards,
            weight=weight,
            first_board=starts(family_sizes),
            first_hand=starts(sizes),
            holdings=np.array(
                [self.holdings[free].astype(np.uint8) for free, _, _ in sorted_hands]
            ),
            first_holding=np.zeros((len(cards), sizes.max() + 1), np.uint16),
            counts=np.zeros(shape, np.float32),
            tie_start=np.zeros(shape, np.uint16),
            tie_end=np.zeros(shape, np.uint16),
            hand_of=np.full((len(cards), len(self.holdings)), -1, np.int16),
            parent=np.zeros(shape, np.uint16),
            share=np.zeros(shape, np.float32),
        )
        sources, deals = np.repeat(np.arange(len(earlier)), family_sizes), self.count_deals(round_)
        for index, (free, count, strength) in enumerate(sorted_hands):
            hands, first, share = len(count), starts(count), weight[index] * count / deals
            boards.first_holding[index, : hands + 1], boards.counts[index, :hands] = first, count
            boards.tie_start[index, :hands] = strength.searchsorted(strength, "left")
            boards.tie_end[index, :hands] = strength.searchsorted(strength, "right")
            boards.hand_of[index, free] = np.repeat(np.arange(hands), count)
            if before is not None:
                parent = before.hand_of[sources[index], free[first[:-1]]]
                boards.parent[index, :hands] = parent
                share /= before.counts[sources[index], parent]
            boards.share[index, :hands] = share
        return boards

    def count_deals(self, round_: int) -> int:
        """Count the ways to deal a round's cards, given all that were dealt before it."""
        if round_ == 0:
            left = (self.size - seat * self.private for seat in range(self.players))
            return math.prod(math.comb(cards, self.private) for cards in left)
        dealt = self.players * self.private + sum(self.shown[:round_])
        return math.comb(self.size - dealt, self.shown[round_])


def _masks(cards: Array) -> Array:
    """Return sets of cards [..., k] as bits [...]."""
    return (np.int64(1) << cards).sum(axis=-1)


def _count_up_to_suits(ranks: int, private: int, shown: int) -> int:
    """Count pairs of a holding and a board by Burnside's lemma.

    A renaming leaves a pair as it is if each of its cycles of cards is all held, shown or left.
    """
    total = 0
    for cycles, renamings in _CYCLES.items():
        ways = Counter({(0, 0): 1})
        for length in cycles * ranks:
            for (held, seen), count in list(ways.items()):
                ways[held + length, seen] += count * (held < private)
                ways[held, seen + length] += count * (seen < shown)
            ways = +ways
        total += renamings * ways[private, shown]
    return total // len(_RENAMINGS)
