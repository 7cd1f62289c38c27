"""A club player's Spades: count tricks to bid, win cheaply, duck on a nil, cover a partner's."""

import numpy as np
from numba.extending import register_jitable

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.simulators.compiled.bits import Record, count, highest, lowest
from pubteam_rl.simulators.compiled.spades.rules import (
    BID,
    DECK,
    NIL,
    RANKS,
    SPADES,
    SUIT_CARDS,
    TRUMPS,
    above,
    beating,
    is_bidding,
    legal_bids,
    legal_cards,
    of_suit,
)

_JACK, _QUEEN, _KING, _ACE = 9, 10, 11, 12
# In hundredths of a trick: a side suit's queen, king and ace, by the suit's length up to 7.
_HONOURS = np.array(
    [[0, 0, 15, 35, 25, 10, 0, 0], [0, 25, 70, 75, 65, 45, 25, 5], [0, 98, 98, 95, 92, 85, 70, 55]]
)
_BOLDNESS = 10  # what is added to the count before it is rounded down
_MOST_NIL_RISK = 35


@njit(cache=True, nogil=True)
def choose(states: Array) -> Array:
    """Return a move [B] for each state."""
    moves = np.empty(len(states), np.int64)
    for n, s in enumerate(states):
        if is_bidding(s):
            moves[n] = BID + min(_bid(s), highest(legal_bids(s)))
        elif _on_nil(s, s.mover):
            moves[n] = _duck(s)
        else:
            moves[n] = _follow(s) if s.trick else _lead(s)
    return moves


@register_jitable
def _bid(s: Record) -> int:
    hand, partners = s.hands[s.mover], s.bids[s.mover ^ 2]
    if partners != NIL and _nil_risk(hand) <= _MOST_NIL_RISK + 4 * max(partners - 3, 0):
        return NIL
    spades = hand >> RANKS * SPADES
    length, honours, total, ruffs = count(spades), 0, 0, 0
    for rank in range(_JACK, _ACE + 1):  # an honour needs a guard for each higher one that is out
        if spades >> rank & 1 and length > _ACE - rank:
            honours += 1
            total += 100 if rank > _JACK else 40
    for suit in range(SPADES):
        cards = hand >> RANKS * suit & SUIT_CARDS
        ruffs += max(200 - 68 * count(cards), 0)
        for rank in range(_QUEEN, _ACE + 1):
            total += (cards >> rank & 1) * _HONOURS[rank - _QUEEN, min(count(cards), 7)]
    long = max(min(length - 3, length - honours), 0)
    total += 60 * long + min(ruffs, 70 * (length - honours - long))
    for seat in range(s.mover):  # the more the others claim, the less is left
        total += 5 * (3 - s.bids[seat])
    return max((total + _BOLDNESS + 50 * (partners == NIL)) // 100, 1)


@register_jitable
def _nil_risk(hand: int) -> int:
    """Add up how far each suit's lowest cards stand above safe ones."""
    spades = hand >> RANKS * SPADES
    risk = 1000 if count(spades) > 3 or spades >> _KING else 0
    for suit in range(4):
        cards = hand >> RANKS * suit & SUIT_CARDS
        for k in range(min(count(cards), 3)):
            excess = max(lowest(cards) - 3 - 2 * k, 0)
            risk += excess * excess // (2 if k == 2 else 1)
            risk += 8 * k * (suit == SPADES)
            cards &= cards - 1
    return risk


@register_jitable
def _on_nil(s: Record, seat: int) -> bool:
    return s.bids[seat] == NIL and s.won[seat] == 0


@register_jitable
def _outstanding(s: Record) -> int:
    return DECK & ~(s.hands[s.mover] | s.gone | s.trick)


@register_jitable
def _extreme(s: Record, cards: int, sign: int) -> int:
    """Return the card that is likeliest to win a trick, or with a sign of -1 the least likely."""
    hand, out, best, most = s.hands[s.mover], _outstanding(s), 0, -10_000
    shortening = 240 if hand & TRUMPS else 140  # a short suit is soon one to ruff
    while cards:
        card = lowest(cards)
        suit = of_suit(card // RANKS)
        height = 2 * (count(out & suit & ~above(card)) - 2 * count(out & above(card)))
        height += 100 * (card // RANKS == SPADES) + 50 * (not out & above(card))
        score = sign * (16 * height + card % RANKS) - shortening * count(hand & suit)
        if score > most:
            best, most = card, score
        cards &= cards - 1
    return best


@register_jitable
def _duck(s: Record) -> int:
    cards = legal_cards(s)
    losers = cards & ~beating(s.best) if s.trick else 0
    if losers:
        return _extreme(s, losers, 1)
    return _extreme(s, cards, 1 if count(s.trick) == 3 else -1)


@register_jitable
def _lead(s: Record) -> int:
    me, cards, out = s.mover, legal_cards(s), _outstanding(s)
    if _on_nil(s, me ^ 2):
        return _extreme(s, cards, 1)
    if _on_nil(s, me ^ 1) or _on_nil(s, me ^ 3):
        return _extreme(s, cards, -1)
    best, most = 0, -1000
    for suit in range(4):
        mine = cards & of_suit(suit)
        if not mine:
            continue
        top, others = highest(mine), count(out & of_suit(suit))
        they_ruff = suit != SPADES and (_may_ruff(s, me ^ 1, suit) or _may_ruff(s, me ^ 3, suit))
        if not out & above(top):
            card, score = top, 50 + others - 60 * (others < 3 and out & TRUMPS != 0)
        else:
            card, score = lowest(mine), -10 * (count(out & above(top)) == 1)
            equals = count(mine >> highest(out & of_suit(suit) & ~above(top)) + 1)
            if count(out & above(top)) == 1 and equals > 1:
                card, score = top, 10  # the top of a sequence drives out the one card above it
            score += 40 * _may_ruff(s, me ^ 2, suit)
            score -= 12 * count(mine) * (s.hands[me] & TRUMPS != 0)
        if score - 70 * they_ruff > most:
            best, most = card, score - 70 * they_ruff
    return best


@register_jitable
def _may_ruff(s: Record, seat: int, suit: int) -> bool:
    lacks = s.voids[seat]
    return lacks >> suit & 1 != 0 and lacks >> SPADES & 1 == 0 and _outstanding(s) & TRUMPS != 0


@register_jitable
def _follow(s: Record) -> int:
    me, cards, out = s.mover, legal_cards(s), _outstanding(s)
    winners, losers = cards & beating(s.best), cards & ~beating(s.best)
    last, partner_played = count(s.trick) == 3, count(s.trick) >= 2
    if _on_nil(s, s.holder) and s.holder != me ^ 2 and losers:
        return _extreme(s, losers, -1)
    if not winners:
        return _extreme(s, cards, -1)
    cheapest, top = lowest(winners), highest(winners)
    ruffing = cheapest // RANKS != s.led
    if _on_nil(s, me ^ 2) and (s.holder == me ^ 2 or not partner_played):
        return cheapest if partner_played or ruffing else top
    ruffed_next = not last and s.led != SPADES and _may_ruff(s, (me + 1) & 3, s.led)
    if s.holder == me ^ 2:
        safe = not out & above(s.best) or s.best // RANKS != s.led
        if last or safe or (not ruffing and (ruffed_next or count(out & above(top)) > 2)):
            return _extreme(s, cards, -1)
    if ruffing and losers and not partner_played and out & above(s.best):
        return _extreme(s, losers, -1)  # the partner may take it, which saves a spade
    if last or ruffing or ruffed_next:
        return cheapest
    if not out & above(top):
        return lowest(winners & (-1 << highest(out & of_suit(s.led)) + 1))
    return top if partner_played else cheapest  # third hand high
