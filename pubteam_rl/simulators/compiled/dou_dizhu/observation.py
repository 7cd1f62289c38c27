"""What a seat knows in Dou Dizhu, and of each of its moves. Seats are counted from the mover.

Some cards take 60 columns: for each rank, whether there are exactly one, two, three or four.
"""

from numba.extending import register_jitable

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.simulators.compiled.bits import Features, Record, count
from pubteam_rl.simulators.compiled.dou_dizhu.combinations import (
    CARDS,
    DECK,
    EACH_RANK,
    FIRST_PLAY,
    GROUP,
    JOKERS,
    RANK,
    RANKS,
    SHAPE,
    SHAPES,
    higher_groups,
    holds,
    size,
)
from pubteam_rl.simulators.compiled.dou_dizhu.rules import NOBODY

_COUNTS = 4 * RANKS
OBSERVATION = Features(
    face_up=3 * RANKS,  # its rank, with the seat that got it and opened the auction
    bids=3 * 3,  # with the opener, they tell the passes too
    stake=4,
    bidding_hand=_COUNTS,
    hand=_COUNTS,  # in play
    unseen=_COUNTS,
    played=(2, _COUNTS),  # by the other seats; mine are the rest
    last=(2, _COUNTS),  # their latest moves, of which one holds any trick
    position=3 * 3,  # the landlord's seat, with the trick's holder: I hold it when I lead
    shape=SHAPES,
    rank=RANKS,
    my_size=21,
    sizes=(4, 21),  # of the next seat's hand and the last's, as an opponent or as my partner
    declined=(2, SHAPES),
    bombs=5,  # played, up to 4
    unseen_bombs=5,  # that the others may hold, up to 4
    spring=2,  # whether the landlord has played once at most, and whether no peasant has
)
HIDDEN = Features(hands=(2, _COUNTS), kitty=_COUNTS)
ACTION = Features(
    call=FIRST_PLAY,  # a pass or a bid
    cards=_COUNTS,
    shape=SHAPES,
    rank=RANKS,
    answers=5,  # the higher ranks of its shape among the unseen cards, up to 4
    left=_COUNTS,  # the hand that it leaves
    left_size=21,
    left_singles=8,  # its ranks with one card, up to 7
)


@register_jitable
def _counts(cards: int) -> int:
    odd, two, four = cards & EACH_RANK, cards >> 1 & EACH_RANK, cards >> 2 & EACH_RANK
    return odd & ~two | (two & ~odd) << 1 | (odd & two) << 2 | four << 3


@register_jitable
def _unseen(s: Record) -> int:
    return DECK - s.hands[s.mover] - s.played[0] - s.played[1] - s.played[2]


@njit(cache=True, nogil=True)
def observe(states: Array, out: Array) -> None:
    for n, s in enumerate(states):
        o, me = out[n], s.mover
        o.face_up, o.stake = 1 << (RANKS * ((s.opener - me) % 3) + s.face_up), 1 << s.bid
        for k in range(3):
            o.bids |= s.bids[(me + k) % 3] << 3 * k
        if s.landlord == NOBODY:
            o.bidding_hand = _counts(s.hands[me])
        else:
            _observe_play(s, o)


@register_jitable
def _observe_play(s: Record, o: Record) -> None:
    me, unseen = s.mover, _unseen(s)
    o.hand, o.unseen, o.my_size = _counts(s.hands[me]), _counts(unseen), 1 << size(s.hands[me])
    o.position = 1 << (3 * ((s.landlord - me) % 3) + (s.holder - me) % 3)
    if s.group >= 0:
        o.shape, o.rank = 1 << SHAPE[s.group], 1 << RANK[s.group]
    for k in range(2):
        seat = (me + k + 1) % 3
        o.played[k], o.last[k] = _counts(s.played[seat]), _counts(s.last[seat])
        o.declined[k] = s.declined[seat]
        partner = s.landlord != me and s.landlord != seat
        o.sizes[2 * partner + k] = 1 << size(s.hands[seat])
    o.bombs = 1 << min(s.bombs, 4)
    o.unseen_bombs = 1 << min(count(unseen & 4 * EACH_RANK) + holds(unseen, JOKERS), 4)
    landlords = s.plays[s.landlord]
    o.spring = (landlords <= 1) + 2 * (landlords == s.plays[0] + s.plays[1] + s.plays[2])


@njit(cache=True, nogil=True)
def describe(states: Array, first: Array, moves: Array, out: Array) -> None:
    for n, s in enumerate(states):
        unseen = _unseen(s)
        for entry in range(first[n], first[n + 1]):
            o, move = out[entry], moves[entry]
            left, group = s.hands[s.mover] - CARDS[move], int(GROUP[move])
            o.left, o.left_size = _counts(left), 1 << size(left)
            o.left_singles = 1 << min(count(o.left & EACH_RANK), 7)
            if move < FIRST_PLAY:
                o.call = 1 << move
            else:
                o.cards, o.shape, o.rank = _counts(CARDS[move]), 1 << SHAPE[group], 1 << RANK[group]
                o.answers = 1 << min(higher_groups(unseen, group), 4)


@njit(cache=True, nogil=True)
def hidden(states: Array, out: Array) -> None:
    for n, s in enumerate(states):
        for k in range(2):
            out[n].hands[k] = _counts(s.hands[(s.mover + k + 1) % 3])
        out[n].kitty = _counts(s.kitty)
