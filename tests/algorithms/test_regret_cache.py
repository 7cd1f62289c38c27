"""The cache of exact regrets, and the error feedback from it."""

import numpy as np

from pubteam_rl.algorithms.belief.regrets import _PLACES, RegretCache


def gaps(cache, key, kept, advantages, discount=1.0):
    rows = np.array([kept], np.float32), np.array([advantages], np.float32)
    return cache.gaps(np.array([key], np.uint64), rows[0], discount, rows[1])[0].tolist()


def test_it_holds_what_the_network_missed_up_to_a_limit():
    cache = RegretCache(2)
    assert gaps(cache, 7, [1, 0.25], [0.5, -0.5]) == [0, 0]
    assert gaps(cache, 7, [0.5, 0.25], [9, 0], discount=0.5) == [0.25, -0.25]
    assert gaps(cache, 7, [0, 0], [0, 0]) == [2, 0]


def test_a_step_never_gets_the_regrets_of_another_in_its_place():
    cache = RegretCache(2)
    gaps(cache, 7, [1, 0], [0, 0])
    assert gaps(cache, 7 + _PLACES, [0, 1], [0, 0]) == [0, 0]
    assert gaps(cache, 7, [0, 0], [0, 0]) == [0, 0]
