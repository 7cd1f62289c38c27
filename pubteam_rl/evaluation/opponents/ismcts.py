"""OpenSpiel's information-set MCTS for Euchre, kept from the cards that its seat cannot see.

OpenSpiel's resampler shuffles the other hands, but leaves the three undealt cards and the dealer's
discard as they truly are, so its search knows which cards are out of play. It cannot be replaced
from Python. So the search is never shown the true state: it starts from deals that are drawn here.
"""

from collections import Counter
from typing import Any

import numpy as np
import pyspiel

from pubteam_rl.core.errors import require
from pubteam_rl.simulators.compiled.catalog import compiled_game
from pubteam_rl.simulators.compiled.euchre.game import Euchre
from pubteam_rl.simulators.compiled.euchre.rules import CARDS, DECK, OF_SUIT, STATE

_EXPLORATION = 4.0  # UCT's constant, on the scale of the returns


class IsmctsBot(pyspiel.Bot):  # type: ignore[misc]
    """Shares its simulations among searches from `worlds` drawn deals, and adds up their visits.

    With `peeks`, it is OpenSpiel's bot as it comes: one search, from the true state. Either
    way a seed does not fix its play, as OpenSpiel breaks ties in the order of a salted hash table.
    """

    def __init__(
        self, seed: int, simulations: int = 1000, worlds: int = 10, peeks: bool = False
    ) -> None:
        pyspiel.Bot.__init__(self)
        self._worlds, self._peeks = 1 if peeks else worlds, peeks
        require(
            0 < 10 * self._worlds <= simulations,
            "ISMCTS needs a world, and at least 10 simulations for each",
        )
        self._rng = np.random.default_rng(seed)
        search_seed, rollout_seed = self._rng.integers(2**31, size=2).tolist()
        evaluator = pyspiel.RandomRolloutEvaluator(1, rollout_seed)
        self._search = pyspiel.ISMCTSBot(
            search_seed, evaluator, _EXPLORATION, simulations // self._worlds
        )

    def restart(self) -> None:
        pass

    def restart_at(self, state: Any) -> None:
        pass

    def step(self, state: Any) -> int:
        name = state.get_game().get_type().short_name
        require(name == Euchre.name, f"ISMCTS is a reference opponent for euchre, not for {name}")
        legal = state.legal_actions()
        if len(legal) == 1:
            return legal[0]
        visits: Counter[int] = Counter()
        for world in [state] if self._peeks else draw_worlds(state, self._worlds, self._rng):
            visits.update(dict(self._search.get_policy(world)))
        return max(legal, key=lambda move: visits[move])


def draw_worlds(state: Any, number: int, rng: np.random.Generator) -> list[Any]:
    """Return states that the mover cannot tell from this one, from what it knows alone."""
    spiel, history = state.get_game(), state.history()
    s = STATE(compiled_game(spiel).from_state(state))[0]
    me, dealer, upcard = int(s["mover"]), int(s["dealer"]), 1 << int(s["upcard"])
    dealt = [int(cards) & ~upcard for cards in s["played"]]
    dealt[me] |= int(s["hands"][me] | (s["discard"] if me == dealer else 0)) & ~upcard
    unseen = _cards(DECK & ~sum(dealt) & ~upcard)
    # A place for each dealt card that is still hidden. The dealer's first may be its discard.
    places = [seat for seat in range(4) for _ in range(5 - dealt[seat].bit_count())]
    barred = [sum(OF_SUIT[s["trump"], _cards(int(s["voids"][seat]))]) for seat in places]
    discard = places.index(dealer) if s["discard"] and me != dealer else None
    if discard is not None:
        barred[discard] = 0
    worlds: list[Any] = []
    while len(worlds) < number:
        draws = rng.permuted(np.tile(unseen, (64, 1)), axis=1)[:, : len(places)]
        fits = ~((1 << draws) & np.array(barred, np.int64)).any(axis=1)
        for cards in draws[fits][: number - len(worlds)].tolist():
            hands, moves = [_cards(known) for known in dealt], history[21:]
            for seat, card in zip(places, cards, strict=True):
                hands[seat].append(card)
            if discard is not None:
                moves[2 + s["passes"]] = cards[discard]  # after the upcard and the bids
            worlds.append(spiel.new_initial_state())
            for move in [dealer, *(hands[(dealer + k) % 4][k // 4] for k in range(20)), *moves]:
                worlds[-1].apply_action(move)
    return worlds


def _cards(bits: int) -> list[int]:
    return [card for card in range(CARDS) if bits >> card & 1]
