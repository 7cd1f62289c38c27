"""Card abstraction: k-means puts hands into buckets, which all of a round's boards share."""

import os
import tempfile
import warnings
from contextlib import suppress

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.spatial import KDTree

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.cache import cache_folder
from pubteam_rl.games.holdem import Holdem
from pubteam_rl.ranges.equity import GROUPS, equities, hand_weights, parents

_VERSION = 1  # of the method, in the cache's name
_BINS = 16  # of a distribution of equity
_SAMPLE = 30_000  # hands that k-means sees
_STEPS = 40
_MOST_DISTANCES = 10_000_000  # in a step
# In the last round, equity against all hands counts this much more than that against one group.
# It is cubed, to spread out the strong hands, with which the large pots are played.
_OVERALL = 6


def find_buckets(game: Holdem, round_: int, count: int) -> Array:
    """Return the bucket of each of a round's hands, board after board: int32 [all hands].

    There are at most `count`. They depend on the cards alone, and are kept in the cache.
    """
    hands = game.deck.count_hands(round_)
    if count >= hands:
        return np.arange(hands, dtype=np.int32)
    name = f"{game.name}-{game.ranks}-{game.players}-{round_}-{count}.npy"
    path = cache_folder() / f"buckets-{_VERSION}" / name
    with suppress(OSError, ValueError, EOFError), path.open("rb") as file:
        kept = np.lib.format.read_array(file)
        fits = kept.shape == (hands,) and kept.dtype == np.int32
        if fits and 0 <= kept.min() <= kept.max() < count:
            return kept
    buckets = _cluster(_features(game, round_), hand_weights(game, round_), count)
    with suppress(OSError):  # the cache only saves time
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as written:
            np.save(written, buckets)
        os.replace(written.name, path)
    return buckets


def _features(game: Holdem, round_: int) -> Array:
    """Return what tells a round's hands apart: [all hands, features]."""
    equity = equities(game, np.zeros(game.deck.count_hands(0), np.int64))[:, 0]
    if round_ < game.rounds - 1:
        return _distributions(game, round_, equity)
    groups = _cluster(_distributions(game, 0, equity), hand_weights(game, 0), GROUPS)
    return np.column_stack([_OVERALL * equity**3, equities(game, groups)[:, : groups.max() + 1]])


def _distributions(game: Holdem, round_: int, equity: Array) -> Array:
    """Return the cumulative distribution of each hand's final equity: [all hands, bins].

    The distance between two of these stands in for the earth mover's distance.
    """
    last = game.rounds - 1
    origin = np.arange(len(equity))
    for later in range(last, round_, -1):
        origin = parents(game, later)[origin]
    cells = origin * _BINS + np.minimum(equity * _BINS, _BINS - 1).astype(np.int64)
    size = game.deck.count_hands(round_) * _BINS
    cumulative = (
        np.bincount(cells, hand_weights(game, last), size).reshape(-1, _BINS).cumsum(axis=1)
    )
    return cumulative / cumulative[:, -1:]


def _cluster(features: Array, weights: Array, count: int) -> Array:
    """Return a cluster for each row of features. They are numbered without gaps."""
    features = features.astype(np.float64)
    rng = np.random.default_rng(0)
    sample = features[rng.choice(len(features), _SAMPLE, p=weights / weights.sum())]
    distinct = np.unique(np.vstack([sample, features[:: len(features) // _SAMPLE + 1]]), axis=0)
    centres = distinct[np.argsort(distinct.sum(axis=1), kind="stable")]
    if count < len(centres):
        centres = centres[((np.arange(count) + 0.5) * len(centres) / count).astype(np.int64)]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # an empty cluster keeps its centre
            centres, _ = kmeans2(
                sample[: _MOST_DISTANCES // count], centres, _STEPS, minit="matrix"
            )
    nearest = KDTree(centres).query(features)[1]
    return np.unique(nearest, return_inverse=True)[1].astype(np.int32)
