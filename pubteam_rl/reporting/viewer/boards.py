"""A hold'em strategy as the page's data: each round's betting, and as many boards as fit."""

import base64
import zlib
from collections.abc import Sequence

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.games.game import TEAM
from pubteam_rl.games.holdem import Holdem
from pubteam_rl.games.holdem.cards import RANK_LETTERS, card_names, read_cards
from pubteam_rl.policies.holdem import HoldemPolicy, HoldemStrategy
from pubteam_rl.reporting.viewer.nodes import Data, compact

_UNIT = 200  # a probability of 1


def rules_data(strategy: HoldemStrategy) -> Data:
    """Return all that is the same on every board."""
    game = strategy[TEAM].game
    return {
        "ranks": RANK_LETTERS[-game.ranks :],
        "private": game.rules.private,
        "sides": game.sides,
        "adversary": game.adversary,
        "signals": [policy.signals.tolist() for policy in strategy],
        "rounds": [_round(game, round_) for round_ in range(game.rounds)],
        "total": len(game.boards(game.rounds - 1).cards),
    }


def _round(game: Holdem, round_: int) -> Data:
    tree, roots = game.betting(round_), game.betting(min(round_ + 1, game.rounds - 1)).first_node
    fields = "actor", "first_child", "actions", "row"
    return {name: getattr(tree, name).tolist() for name in fields} | {
        "next_root": np.where(tree.next_subgame < 0, -1, roots[tree.next_subgame]).tolist(),
        "letters": "".join(history[-1:] or "/" for history in game.histories(round_)),
        "pot": tree.stakes.sum(axis=1).tolist(),
        "rows": game.rows(round_, TEAM),
        "cards": sum(game.rules.shown[: round_ + 1]),
    }


def boards_data(strategy: HoldemStrategy, chosen: Sequence[str], room: int) -> Data:
    """Return the chosen boards, and others until they would take more than `room` bytes."""
    game = strategy[TEAM].game
    last, wanted = game.rounds - 1, [_read_board(game, text) for text in chosen]
    order = [_stored(game, cards) for cards in wanted]
    order += np.random.default_rng(0).permutation(len(game.boards(last).cards)).tolist()
    boards: Data = {}
    held: set[int] = set()
    for place, board in enumerate(order):
        cards = game.boards(last).cards[board].tolist()
        stages = enumerate(cards[:end] for end in np.cumsum(game.rules.shown))
        new = {
            _names(game, shown): _board(strategy, round_, _stored(game, shown))
            for round_, shown in stages
            if _names(game, shown) not in boards
        }
        if (room := room - len(compact(new))) < 0:
            require(held, "even one board of this game is too large for a page: use pubteam show")
            require(place >= len(wanted), f"only the first {place} of these boards fit on a page")
            break
        boards |= new
        held.add(board)
    first = wanted[0] if wanted else game.boards(last).cards[order[0]].tolist()
    return {"boards": boards, "held": len(held), "first": _names(game, first)}


def _read_board(game: Holdem, text: str) -> list[int]:
    size = sum(game.rules.shown)
    example = "AsAhAd"[: 2 * size]
    whole = isinstance(text, str) and len(text) == len(example)
    require(whole, f"a board is {size} cards, such as {example}, not {text!r:.40}")
    return read_cards(text, game.ranks)


def _stored(game: Holdem, cards: list[int]) -> int:
    return game.deck.locate(cards, game.deck.holdings[0].tolist())[0]


def _names(game: Holdem, cards: list[int]) -> str:
    return "".join(card_names([card], game.ranks) for card in cards)


def _board(strategy: HoldemStrategy, round_: int, board: int) -> Data:
    game = strategy[TEAM].game
    numbers = b"".join(_rounded(policy, round_, board).tobytes() for policy in strategy)
    return {
        "hands": game.hands(round_, board),
        "handOf": game.boards(round_).hand_of[board].tolist(),
        "packed": base64.b64encode(zlib.compress(numbers)).decode(),
    }


def _rounded(policy: HoldemPolicy, round_: int, board: int) -> Array:
    """Return bytes [rows, hands, S]. A decision's last row follows from the others, and is 0."""
    tree = policy.game.betting(round_)
    first, actions = (field[tree.side == policy.side] for field in (tree.row, tree.actions))
    exact = _UNIT * policy.probabilities(round_, board)
    rounded, second = np.zeros(exact.shape, np.uint8), first[actions > 2] + 1
    rounded[first] = np.rint(exact[first])
    rounded[second] = np.rint(exact[second - 1] + exact[second]) - rounded[second - 1]
    rounded[first + actions - 1] = 0
    return rounded
