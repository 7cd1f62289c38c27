"""What a hold'em strategy does after a public history, with real cards."""

from dataclasses import dataclass

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.games.builtin.betting import ACTION_LETTERS
from pubteam_rl.games.holdem import Holdem
from pubteam_rl.games.holdem.cards import card_names, read_cards
from pubteam_rl.policies.holdem import HoldemPolicy, HoldemStrategy

_MOST_NAMED = 3  # holdings in a hand's name


@dataclass(frozen=True)
class RangeReading:
    """One decision, by hands from the strongest. Weights are given the board and the side's play.

    Attributes:
        infosets, actions: each hand's holdings [H], and the legal actions [H][A].
        beliefs: how likely each member is to have each hand [H].
        probabilities: the mover's probabilities, over all signals [H, A].
        signals: how likely each signal is here [S].
        by_signal: the mover's probabilities under each [S, H, A], or NaN where it rules a hand out.
    """

    history: str
    seat: int
    infosets: list[str]
    actions: list[list[str]]
    beliefs: dict[int, Array]
    probabilities: Array
    signals: Array
    by_signal: Array

    def states(self, seat: int) -> list[str]:
        """Name the entries of a member's belief."""
        return self.infosets


def read_ranges(strategy: HoldemStrategy, history: str) -> RangeReading:
    """Read the policy of the side that moves after a history, such as `crc/Kd:cc/7h:r`."""
    game = strategy[0].game
    betting, board = _parse(game, history)
    round_, _, node = game.find(betting)
    tree = game.betting(round_)
    seat = int(tree.actor[node])
    require(seat >= 0, f"nobody moves after {history!r}: the round is over. {_form(game)}")
    policy = strategy[tree.side[node]]
    holdings = game.deck.holdings[~np.isin(game.deck.holdings, board).any(axis=1)]
    ends = np.cumsum(game.rules.shown)[: round_ + 1]
    places = [np.array([game.deck.locate(board[:end], own) for own in holdings]) for end in ends]

    reach = {p: np.ones((len(holdings), len(policy.signals))) for p in game.sides[policy.side]}
    for length, letter in enumerate(betting):
        if letter != "/" and (move := _decision(policy, betting[:length], places)):
            mover, letters, played = move
            reach[mover] *= played[letters.index(letter)]
    move = _decision(policy, betting, places)
    assert move is not None
    _, letters, played = move

    hands, hand = np.unique(-places[-1][:, 1], return_inverse=True)
    pool = np.eye(len(hands))[hand].T  # sums holdings into hands
    weights = {p: own * policy.signals for p, own in reach.items()}
    for member, partner in zip(reach, reversed(reach), strict=True):
        if member != partner:
            weights[member] *= _beside(reach[partner], holdings, game.deck.size)
    own, given = pool @ weights[seat], played[:, pool.argmax(axis=1)].transpose(2, 1, 0)
    return RangeReading(
        history=history,
        seat=seat,
        infosets=[_name(holdings[row > 0], game.ranks) for row in pool],
        actions=[list(letters)] * len(hands),
        beliefs={p: _shares(pool @ weight.sum(axis=1)) for p, weight in weights.items()},
        probabilities=_shares(np.einsum("hs,sha->ha", own, given)),
        signals=_shares(own.sum(axis=0)),
        by_signal=np.where(own.T[:, :, None] > 0, given, np.nan),
    )


def _form(game: Holdem) -> str:
    checks = "c" * game.players
    later = (f"/{cards}:" for cards in ({3: ["AsAhAd"], 1: ["As", "Ah"]}[game.rules.shown[1]]))
    return f"A history gives each round's new cards and betting, as in {checks}{checks.join(later)}"


def _parse(game: Holdem, history: str) -> tuple[str, list[int]]:
    """Return a history's betting, and its board."""
    first, *later = history.split("/")
    rounds = [text.partition(":") for text in later]
    sizes = tuple(len(cards) / 2 for cards, _, _ in rounds)
    require(
        sizes == game.rules.shown[1 : len(rounds) + 1],
        f"{history!r:.80} does not fit this game's rounds. {_form(game)}",
    )
    board = read_cards("".join(cards for cards, _, _ in rounds), game.ranks)
    return "/".join([first, *(letters for _, _, letters in rounds)]), board


def _decision(
    policy: HoldemPolicy, betting: str, places: list[Array]
) -> tuple[int, str, Array] | None:
    """Return the mover, its actions and their probabilities [A, holdings, S], if it is ours."""
    game = policy.game
    round_, subgame, node = game.find(betting)
    tree, (board, hands) = game.betting(round_), places[round_].T
    if tree.side[node] != policy.side:
        return None
    children = game.histories(round_)[tree.first_child[node] :][: tree.actions[node]]
    letters = "".join(a for a in ACTION_LETTERS if betting + a in children)
    row = tree.row[node] - tree.first_row[subgame, policy.side]
    rows = policy.in_subgame(round_, int(board[0]), subgame)[row : row + len(letters), hands]
    return int(tree.actor[node]), letters, rows.astype(np.float64)


def _beside(reach: Array, holdings: Array, cards: int) -> Array:
    """Sum a range [K, S] over the holdings that share no card with each: [K, S]."""
    has = np.eye(cards)[holdings].sum(axis=1)
    return (has @ has.T == 0) @ reach


def _shares(weights: Array) -> Array:
    total = weights.sum(axis=-1, keepdims=True)
    return np.divide(weights, total, out=np.zeros_like(weights), where=total > 0)


def _name(holdings: Array, ranks: int) -> str:
    names = [card_names(own, ranks) for own in holdings[::-1].tolist()]
    return " ".join(names) if len(names) <= _MOST_NAMED else f"{names[0]} and {len(names) - 1} more"
