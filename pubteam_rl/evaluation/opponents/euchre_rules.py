"""A club player's Euchre: count tricks to bid, draw trumps, cash winners, and spare the partner."""

import numpy as np
from numba.extending import register_jitable

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.simulators.compiled.bits import Record, count, lowest
from pubteam_rl.simulators.compiled.euchre.rules import (
    ACE,
    ALONE,
    BEATING,
    BIDDING,
    DECK,
    DISCARDING,
    NAME_SUIT,
    OF_SUIT,
    PASS,
    PLAYING,
    POWER,
    SUIT,
    WITH_PARTNER,
    legal_moves,
    next_in_play,
)

# In hundredths of a trick. By power: the plain cards, then the trumps up to the right bower.
_WORTH = np.array([0, 0, 0, 3, 12, 45, 60, 60, 0, 60, 63, 70, 80, 110])
_VOID, _TO_BID, _TO_GO_ALONE, _TO_DEFEND_ALONE = 18, 230, 300, 370


@njit(cache=True, nogil=True)
def choose(states: Array) -> Array:
    """Return a move [B] for each state."""
    moves = np.empty(len(states), np.int64)
    for n, s in enumerate(states):
        hand = s.hands[s.mover]
        if s.phase == PLAYING:
            moves[n] = _follow(s) if s.trick else _lead(s)
        elif s.phase == BIDDING:
            moves[n] = _bid(s)
        elif s.phase == DISCARDING:
            moves[n] = _discard(hand, legal_moves(s), s.trump)
        else:
            needed = _TO_GO_ALONE if s.mover == s.maker else _TO_DEFEND_ALONE
            moves[n] = ALONE if _strength(hand, s.trump) >= needed else WITH_PARTNER
    return moves


@register_jitable
def _strength(hand: int, trump: int) -> int:
    total, trumps = 0, count(hand & OF_SUIT[trump, trump])
    for suit in range(4):
        if trumps >= 2 and not hand & OF_SUIT[trump, suit]:
            total += _VOID
    while hand:
        total += _WORTH[POWER[trump, lowest(hand)]]
        hand &= hand - 1
    return total


@register_jitable
def _discard(hand: int, cards: int, trump: int) -> int:
    best, most = 0, -1
    while cards:
        card = lowest(cards)
        kept = 16 * _strength(hand ^ 1 << card, trump) + 15 - POWER[trump, card]
        if kept > most:
            best, most = card, kept
        cards &= cards - 1
    return best


@register_jitable
def _bid(s: Record) -> int:
    hand, turned = s.hands[s.mover], s.upcard % 4
    if s.passes < 4:
        if s.mover == s.dealer:
            taken = hand | 1 << s.upcard
            strength = _strength(taken ^ 1 << _discard(taken, hand, turned), turned) + 10
        else:
            gift = _WORTH[POWER[turned, s.upcard]]
            strength = _strength(hand, turned)
            strength += gift // 2 if s.mover ^ 2 == s.dealer else -gift
        return NAME_SUIT + turned if strength >= _TO_BID else PASS
    best, most = 0, -100
    for suit in range(4):
        # A dealer who turns a suit down is likely to lack the bowers of its colour.
        hint = 25 if (suit == 3 - turned) == ((s.mover ^ s.dealer) & 1) else 0
        if suit != turned and _strength(hand, suit) + hint > most:
            best, most = suit, _strength(hand, suit) + hint
    return NAME_SUIT + best if most >= _TO_BID or not legal_moves(s) >> PASS & 1 else PASS


@register_jitable
def _outstanding(s: Record) -> int:
    """Return the cards that another seat may hold."""
    seen = s.hands[s.mover] | s.played[0] | s.played[1] | s.played[2] | s.played[3]
    seen |= s.discard if s.mover == s.dealer else 0
    return DECK & ~seen & ~(1 << s.upcard if s.passes >= 4 else 0)


@register_jitable
def _is_boss(s: Record, card: int) -> bool:
    return not _outstanding(s) & BEATING[s.trump, card] & OF_SUIT[s.trump, SUIT[s.trump, card]]


@register_jitable
def _by_power(s: Record, cards: int, sign: int) -> int:
    """Return the strongest of some cards, or with a sign of -1 the weakest."""
    best = lowest(cards)
    while cards:
        if sign * POWER[s.trump, lowest(cards)] > sign * POWER[s.trump, best]:
            best = lowest(cards)
        cards &= cards - 1
    return best


@register_jitable
def _throw(s: Record, cards: int) -> int:
    """Return the card that is missed least: no trump, no boss, and one that makes a void."""
    hand, best, least = s.hands[s.mover], 0, 1000
    while cards:
        card = lowest(cards)
        cost = 2 * POWER[s.trump, card] + 20 * _is_boss(s, card)
        if POWER[s.trump, card] > ACE:
            cost += 40
        elif hand & OF_SUIT[s.trump, s.trump] and count(hand & OF_SUIT[s.trump, card % 4]) == 1:
            cost -= 5
        if cost < least:
            best, least = card, cost
        cards &= cards - 1
    return best


@register_jitable
def _lead(s: Record) -> int:
    me, hand, out = s.mover, s.hands[s.mover], _outstanding(s)
    trumps, lacking = hand & OF_SUIT[s.trump, s.trump], 15
    for seat in (me ^ 1, me ^ 3):
        lacking &= 15 if s.sitting_out >> seat & 1 else s.voids[seat]
    drawn = not out & OF_SUIT[s.trump, s.trump] or lacking >> s.trump & 1 != 0
    if trumps:
        top, makers = _by_power(s, trumps, 1), (me ^ s.maker) & 1 == 0
        if trumps == hand or (_is_boss(s, top) and count(hand ^ trumps) == 1 and makers):
            return top
        if makers and not drawn:
            first_round = s.won[0] + s.won[1] == 0
            if _is_boss(s, top) or (me != s.maker and first_round):
                return top
            if me == s.maker and count(trumps) >= 2:
                return _by_power(s, trumps, -1)
    plain, best, most = hand ^ trumps, -1, -100
    while plain:
        card = lowest(plain)
        safety = count(out & OF_SUIT[s.trump, card % 4])  # with more out, a ruff is less likely
        if _is_boss(s, card) and safety > most:
            best, most = card, safety
        plain &= plain - 1
    return best if best >= 0 else _throw(s, hand ^ trumps)


@register_jitable
def _follow(s: Record) -> int:
    cards, behind = legal_moves(s), next_in_play(s, s.mover)
    last = count(s.trick) + count(s.sitting_out) == 3
    winners = cards & BEATING[s.trump, s.best]
    if not winners:
        return _throw(s, cards)
    cheapest, top = _by_power(s, winners, -1), _by_power(s, winners, 1)
    ruffing = SUIT[s.trump, cheapest] != s.led
    if s.holder == s.mover ^ 2:
        ruffed = SUIT[s.trump, s.best] != s.led
        if last or ruffed or _is_boss(s, s.best):
            return _throw(s, cards)
    if last or ruffing or s.voids[behind] >> s.led & 1:
        return cheapest
    return top if _is_boss(s, top) or s.led != s.trump else cheapest
