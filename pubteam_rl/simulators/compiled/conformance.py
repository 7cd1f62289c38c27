"""Check that a `BatchedGame` keeps its contract, by playing it at random."""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.core.schema import Settings
from pubteam_rl.games.batched import UsersBatchedGame
from pubteam_rl.simulators.compiled.adapter import CompiledBatch
from pubteam_rl.simulators.compiled.contract import OVER, UNDECIDED, BatchedGame
from pubteam_rl.simulators.sparse import Sparse

Resampler = Callable[[Array, np.random.Generator], Array]
_MOST_MOVES = 10_000


def check_game(
    game: BatchedGame, resample: Resampler | None = None, episodes: int = 64, seed: int = 0
) -> None:
    """Raise a `UserError` that names the first broken promise.

    Leaks are sought only with `resample(states, rng)`, which returns states that each mover cannot
    tell from the given ones.
    """
    require(episodes > 0, f"episodes must be at least 1, not {episodes}")
    for name in ("members", "num_actions", "observation_size"):
        require(hasattr(game, name), f"the game must have the attribute {name}")
    states, again = (game.init(episodes, np.random.default_rng(seed)) for _ in range(2))
    require(
        isinstance(states, np.ndarray) and states.ndim == 2 and states.dtype.kind in "iu",
        "init must return an array of integers, with two axes",
    )
    require(len(states) == episodes, "init must return a row for each episode")
    require(np.array_equal(states, again), "init must take all its randomness from rng")
    rng, seats, resampled = np.random.default_rng([seed, 1]), sum(game.members), False
    promised = np.full((episodes, seats), np.nan)  # the returns, once they are called settled
    sides = np.full((episodes, seats), UNDECIDED)
    for _ in range(_MOST_MOVES):
        live = _check_outcomes(game, states, promised, sides)
        states, promised, sides = states[live], promised[live], sides[live]
        if not len(states):
            require(resampled or not resample, "resample never changed a state")
            return
        seen = _check_decisions(game, states)
        if resample:
            others = resample(states.copy(), rng)
            resampled |= not np.array_equal(others, states)
            for name, theirs in _seen(game, others).items():
                require(_same(seen[name], theirs), f"{name} leaks what the mover cannot see")
        _check_moves(game, states, uniform_actions(seen["legal"], rng))
    require(False, f"an episode is not over after {_MOST_MOVES:,} moves")


def checked_game(game: BatchedGame, labels: Settings) -> UsersBatchedGame:
    """Check a user's game, since compiled code trusts its columns, and digest some episodes."""
    check_game(game, episodes=16)
    states, rng = game.init(16, np.random.default_rng(0)), np.random.default_rng(1)
    sides, batch = game.sides(states), CompiledBatch(game, states)
    sizes = *game.members, game.num_actions, game.observation_size, game.action_feature_size
    digest = hashlib.sha256(np.array(sizes, "<i8").tobytes())
    while len(batch.states):
        for rows in (batch.turns.observation, batch.turns.legal):
            digest.update(rows.column.astype("<i8").tobytes() + rows.value.astype("<f4").tobytes())
        batch.step(uniform_actions(batch.turns.legal, rng))
    digest.update(np.hstack([batch.returns + 0.0, batch.sides]).astype("<f4").tobytes())
    fixed = (sides == sides[0]).all() and UNDECIDED not in sides[0]
    adversary = np.flatnonzero(sides[0]).tolist() if fixed else None
    return UsersBatchedGame(game, adversary, digest.hexdigest()[:32], {"name": "custom"} | labels)


def uniform_actions(legal: Sparse, rng: np.random.Generator) -> Array:
    """Draw one column [B] from each row."""
    return legal.column[legal.first[:-1] + rng.integers(legal.counts)].astype(np.int64)


def _check_outcomes(game: BatchedGame, states: Array, promised: Array, sides: Array) -> Array:
    """Hold returns and sides to their earlier values, which are updated. Say who plays on."""
    mover, settled, now = game.mover(states), game.settled(states), game.sides(states)
    require(
        mover.shape == (len(states),) and np.isin(mover, range(OVER, sides.shape[1])).all(),
        "mover must return a seat or OVER for each state",
    )
    require(
        settled.shape == mover.shape and settled.dtype == bool and settled[mover == OVER].all(),
        "settled must return a bool for each state, which is true once the episode is over",
    )
    require(
        now.shape == sides.shape and np.isin(now, [UNDECIDED, 0, 1]).all(),
        "sides must return 0, 1 or UNDECIDED for each state and seat",
    )
    require(((sides == UNDECIDED) | (sides == now)).all(), "a seat must never change sides")
    require((now[settled] != UNDECIDED).all(), "sides must be decided in a settled state")
    sides[:] = now
    if settled.any():
        returns, before = game.returns(states[settled]), promised[settled]
        require(
            returns.shape == before.shape and np.isfinite(returns).all(),
            "returns must give a finite number for each state and seat",
        )
        require((np.isnan(before) | (before == returns)).all(), "settled returns must not change")
        promised[settled] = returns
    require(np.isnan(promised[~settled]).all(), "a settled episode must stay settled")
    return mover != OVER


def _seen(game: BatchedGame, states: Array) -> dict[str, Any]:
    """Return all that the movers' policies are given."""
    legal = game.legal(states)
    _check_rows("legal", legal, len(states), game.num_actions)
    features = game.action_features(states, legal)
    return {"legal": legal, "observe": game.observe(states), "action_features": features}


def _check_decisions(game: BatchedGame, states: Array) -> dict[str, Any]:
    before = states.copy()
    seen = _seen(game, states)
    legal = seen["legal"]
    require(legal.counts.all(), "legal must offer an action until the episode is over")
    rising = np.diff(legal.row * game.num_actions + legal.column) > 0
    require(rising.all(), "legal must list each action once, in rising order")
    _check_rows("observe", seen["observe"], len(states), game.observation_size)
    _check_rows("hidden", game.hidden(states), len(states), game.hidden_size)
    features = seen["action_features"]
    _check_rows("action_features", features, len(legal.column), game.action_feature_size)
    require(np.array_equal(states, before), "only step and play_forced may change the states")
    rows = np.arange(len(states))[::-2]
    for name, part in _seen(game, states[rows]).items():
        picked = legal.entries(rows) if name == "action_features" else rows
        require(_same(seen[name].take(picked), part), f"{name} must treat each state on its own")
    return seen


def _check_moves(game: BatchedGame, states: Array, actions: Array) -> None:
    """Play the actions in `states`."""
    theirs, ours, backwards = states.copy(), states.copy(), states[::-1].copy()
    require(
        game.play_forced(theirs) == BatchedGame.play_forced(game, ours)
        and np.array_equal(theirs, ours),
        "play_forced must play and count just the moves that have no alternative",
    )
    before = states.copy()
    game.step(states, actions)
    game.step(backwards, actions[::-1].copy())
    require((states != before).any(axis=1).all(), "step must change each state, in place")
    require(
        np.array_equal(states, backwards[::-1]),
        "step must depend on a state and its action alone: draw all chance in init",
    )


def _check_rows(name: str, table: Any, rows: int, columns: int) -> None:
    require(
        isinstance(table, Sparse)
        and len(table) == rows
        and table.first[-1] == len(table.column) == len(table.value),
        f"{name} must return a Sparse with {rows} rows here",
    )
    require(
        (table.first.dtype, table.column.dtype, table.value.dtype) == ("int32", "int32", "float32"),
        f"{name} must return int32 starts and columns, and float32 values",
    )
    inside = (table.column >= 0) & (table.column < columns)
    require(inside.all(), f"{name} has a column outside the {columns} that the game declares")
    require(np.isfinite(table.value).all(), f"{name} holds what is not a number")


def _same(one: Sparse, other: Sparse) -> bool:
    parts = "first", "column", "value"
    return all(np.array_equal(getattr(one, part), getattr(other, part)) for part in parts)
