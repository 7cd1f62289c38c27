"""Values by listing every real deal. Nothing here uses the sweeps, the flat trees or symmetry."""

from itertools import combinations

import numpy as np

from pubteam_rl.games.holdem.betting_tree import next_round, opening
from pubteam_rl.games.holdem.cards import strengths
from pubteam_rl.policies.holdem import HoldemPolicy


class RandomPolicy(HoldemPolicy):
    """Differs by board, hand and signal, and never takes some actions."""

    def __init__(self, game, side, signals=1, seed=0):
        super().__init__(game, side, np.random.default_rng(seed).dirichlet(np.ones(signals)))
        self.seed = seed

    def probabilities(self, round_, board):
        rng, tree = np.random.default_rng([self.seed, round_, board]), self.game.betting(round_)
        shape = self.game.rows(round_, self.side), self.game.hands(round_, board), len(self.signals)
        weights = np.maximum(rng.random(shape) - 0.2, 1e-30)
        actions = tree.actions[tree.side == self.side]
        totals = np.add.reduceat(weights, np.cumsum(actions) - actions)
        return (weights / np.repeat(totals, actions, axis=0)).astype(np.float32)


def random_strategy(game, signals, seed=0):
    return RandomPolicy(game, 0, signals, seed), RandomPolicy(game, 1, 1, seed + 1)


def list_deals(holdings, players):
    """Return every choice of a holding for each seat in which no card is held twice."""
    masks = (1 << holdings).sum(axis=1)
    deals, taken = np.zeros((1, 0), int), np.zeros(1, int)
    for _ in range(players):
        deal, holding = np.nonzero(taken[:, None] & masks == 0)
        deals, taken = np.column_stack([deals[deal], holding]), taken[deal] | masks[holding]
    return deals


def shares(worth, alive):
    """Return each seat's share of the pot, from the strengths of deals [D, players]."""
    worth = np.where(np.isin(np.arange(worth.shape[1]), alive), worth, -1)
    wins = worth == worth.max(axis=1, keepdims=True)
    return wins / wins.sum(axis=1, keepdims=True)


class Enumeration:
    """Each seat's return under a strategy, and with its own best response to the others."""

    def __init__(self, strategy):
        self.strategy, self.game = strategy, strategy[0].game
        self.holdings = self.game.deck.holdings
        self.played = {}

    def returns(self, responder=None):
        """Return each seat's mean return. A responder seeks its own, and sees no signal."""
        deals = list_deals(self.holdings, self.game.players)
        reach = np.tile(self.strategy[0].signals, (len(deals), 1)) / len(deals)
        start = opening(self.game.players, self.game.raises)
        return self._visit(start, self._table((), deals), reach, responder).sum(axis=0)

    def _table(self, board, deals):
        held = np.unique(deals)
        hands, worth = np.zeros((2, len(self.holdings)), int)
        for number in held:
            stored, hands[number] = self.game.deck.locate(board, self.holdings[number])
        round_ = list(np.cumsum(self.game.rules.shown)).index(len(board))
        if round_ == self.game.rounds - 1:
            cards = np.hstack([self.holdings[held], np.tile(board, (len(held), 1))])
            worth[held] = strengths(cards, self.game.ranks)
        played = [policy.probabilities(round_, stored) for policy in self.strategy]
        return board, deals, hands[deals], worth[deals], played

    def _visit(self, betting, table, reach, responder):
        """Return the returns [D, players], weighted by the reach [D, signals]."""
        game, (board, deals, hands, worth, played) = self.game, table
        round_, _, node = game.find(betting.history)
        if betting.waiting:
            seat, values = betting.waiting[0], []
            rows = played[seat == game.adversary][game.betting(round_).row[node] :]
            for row, action in zip(rows, np.flatnonzero(betting.legal_actions()), strict=False):
                after = betting.play(action, game.rules.bets[round_])
                odds = 1 if seat == responder else row[hands[:, seat]]
                values.append(self._visit(after, table, reach * odds, responder))
            if seat != responder:
                return sum(values)
            best = np.argmax([np.bincount(deals[:, seat], v[:, seat]) for v in values], axis=0)
            return np.array(values)[best[deals[:, seat]], np.arange(len(deals))]
        if len(betting.alive) == 1 or round_ == game.rounds - 1:
            returns = shares(worth, betting.alive) * sum(betting.stakes) - betting.stakes
            return returns * reach.sum(axis=1, keepdims=True)
        total, ways = np.zeros(deals.shape), np.zeros((len(deals), 1))
        left = sorted(set(range(game.deck.size)) - set(board))
        for cards in combinations(left, game.rules.shown[round_ + 1]):
            if board + cards not in self.played:
                free = ~np.isin(self.holdings[deals], cards).any(axis=(1, 2))
                self.played[board + cards] = free, self._table(board + cards, deals[free])
            free, below = self.played[board + cards]
            total[free] += self._visit(
                next_round(betting, game.raises), below, reach[free], responder
            )
            ways[free] += 1
        return total / ways
