"""Independent methods to test against. They walk the original game, history by history."""

import itertools
from collections import Counter
from fractions import Fraction

import numpy as np

from pubteam_rl.beliefs.steps import first_steps
from pubteam_rl.policies.playout import draw
from pubteam_rl.policies.policy import match_weights


def poker_deals(ranks, suits, count):
    """Deal real cards, and return the probability of each tuple of ranks."""
    cards = [rank for rank in range(ranks) for _ in range(suits)]
    deals = Counter(itertools.permutations(cards, count))
    return {deal: Fraction(n, deals.total()) for deal, n in deals.items()}


def spiel_poker_histories(state, suits, hands=(), history="", chance=1.0):
    """Yield (OpenSpiel state, ranks held, our history label, chance's probability) for all."""
    if len(hands) == state.num_players():
        yield state, hands, history, chance
    if state.is_chance_node():
        for card, odds in state.chance_outcomes():
            rank, dealing = card // suits, len(hands) < state.num_players()
            seen = ((*hands, rank), history) if dealing else (hands, f"{history}/{rank}/")
            yield from spiel_poker_histories(state.child(card), suits, *seen, chance * odds)
    elif not state.is_terminal():
        for action in state.legal_actions():
            label = history + spiel_letter(state, action, history)
            yield from spiel_poker_histories(state.child(action), suits, hands, label, chance)


def spiel_letter(state, action, history):
    if state.num_distinct_actions() == 3:
        return "fcr"[action]
    return ("fc" if "r" in history else "cr")[action]  # Kuhn has only pass and bet


def arbitrary_policy(seed):
    """Return a fixed policy that depends on everything in a step, with some zeros."""

    def policy(steps):
        actions = np.arange(steps.legal.shape[1], dtype=np.uint64)
        digits = (steps.keys()[:, None] + np.uint64(seed)) // np.uint64(7) ** (actions % 16) % 7
        return match_weights(digits.astype(float), steps.legal)

    return policy


def prescribe(policy, observation, rng):
    """Draw a policy's prescriptions for the environment."""
    given = np.full((len(observation), observation.side.arrays.size), -1)
    steps, hands = first_steps(observation.side, observation.nodes, observation.marks)
    while len(steps):
        given[hands, steps.cursors] = actions = draw(policy(steps), np.arange(len(steps)), rng)
        steps, rows = steps.after(actions)
        hands = hands[rows]
    return given
