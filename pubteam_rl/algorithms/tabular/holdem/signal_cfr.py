"""Discounted CFR on shared signals, for hold'em with a real deck.

The team draws a signal before the deal, and each member has regrets for each signal. The adversary
has one set, as it does not see the signal. The signals' probabilities follow regret matching too.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.holdem.bucketed import BucketedTables
from pubteam_rl.algorithms.tabular.update_rules import VARIANTS
from pubteam_rl.core.algorithm import Algorithm, State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import TooLargeError
from pubteam_rl.core.schema import at_least, between
from pubteam_rl.games.game import ADVERSARY, SIDE_NAMES, TEAM, describe
from pubteam_rl.games.holdem import Holdem
from pubteam_rl.policies.holdem import HoldemStrategy, TablePolicy
from pubteam_rl.policies.policy import regret_discount
from pubteam_rl.ranges.records import LEARN, Request, Tables
from pubteam_rl.ranges.simd import width_for
from pubteam_rl.ranges.tables import COPIES, Table, table_bytes, usable_memory
from pubteam_rl.ranges.walker import MAX_SIGNALS, Walker

# Positive regrets keep t ** alpha / (t ** alpha + 1), and t ** gamma weights the average.
_ALPHA, _KEEP_NEGATIVE, _, _GAMMA = VARIANTS["dcfr_plus"]
# The members' first regrets are random, up to so many chips a deal. Each signal then leaves its own
# random strategy slowly, and settles on better conventions than it would after a slight nudge.
_NOISE = 0.2
_WARM_UP = 30  # iterations in which the signals stay equally likely
_SIGNAL_RATE = 0.1  # how far their probabilities then move towards regret matching's
_LEAST_PROBABILITY = 1e-12


@dataclass(frozen=True)
class HoldemCfrConfig:
    """The settings of `conf/algo/holdem/signal_cfr.yaml`."""

    name: str
    signals: int = between(1, MAX_SIGNALS)
    buckets: int | None = at_least(1)


class _WholeTables:
    """Each side's regrets and average, with an entry for every hand on every board."""

    def __init__(self, game: Holdem, signals: int, threads: int) -> None:
        check_memory(game, signals)
        self._walker = Walker(game, signals, threads)
        widths = self._walker.width, 1
        self.regrets = [Table(game, side, width) for side, width in enumerate(widths)]
        self.average = [Table(game, side, width) for side, width in enumerate(widths)]

    def learn(self, side: int, request: Request, signals: Array, iteration: int) -> Array:
        """Update a seat's rows, and return its side's payoff under each signal."""
        tables = *self.regrets, self.regrets[side], self.average[side]
        values = self._walker.walk(
            lambda round_, boards, _: Tables(*(table.on(round_, boards) for table in tables)),
            [request],
            signals,
            batched=True,
        )
        return values[0, : len(signals)]

    def layout(self) -> State:
        """Return what a checkpoint needs besides the numbers."""
        return {}

    def load_layout(self, state: State) -> None:
        """Restore that."""


class HoldemSignalCfr(Algorithm):
    """An iteration walks the whole game once for each seat: the members, then the adversary."""

    def __init__(self, game: Holdem, config: HoldemCfrConfig, context: Context) -> None:
        signals = config.signals if game.players > 2 else 1  # a lone player has nobody to signal to
        self._game = game
        self._tables = (
            _WholeTables(game, signals, context.threads)
            if config.buckets is None
            else BucketedTables(game, config.buckets, signals, context.seed, context.threads)
        )
        if context.rehearses:  # on a tiny game, so that compiling takes none of the run's seconds
            tiny = Holdem(game.name, game.players, 3, 1, game.adversary)
            small = replace(config, buckets=config.buckets and 1)
            rehearsal = HoldemSignalCfr(tiny, small, Context(rehearses=False))
            rehearsal.advance()
            rehearsal.strategy()
        self._iteration = 0
        self._signals = np.full(signals, 1 / signals)
        self._signal_regrets, self._signal_average = np.zeros(signals), np.zeros(signals)
        if signals > 1:
            rng = np.random.default_rng(context.seed)
            for regrets in self._tables.regrets[TEAM].rounds:
                rng.random(dtype=np.float32, out=regrets)
                regrets *= _NOISE * game.deck.count_deals(0) / len(game.deck.holdings)

    def advance(self) -> dict[str, float]:
        self._iteration = t = self._iteration + 1
        discounts = regret_discount(t, _ALPHA, 1.0), _KEEP_NEGATIVE, ((t - 1) / t) ** _GAMMA
        self._signal_average = discounts[-1] * self._signal_average + self._signals
        for member in self._game.sides[TEAM]:
            values = self._update(TEAM, member, discounts)
        if t > _WARM_UP:
            self._update_signals(values)
        values = self._update(ADVERSARY, self._game.adversary, discounts)
        return {"current_value": -float(values @ self._signals)}

    def _update(self, side: int, seat: int, discounts: tuple[float, float, float]) -> Array:
        request = Request(seat, self._game.adversary, LEARN, *discounts)
        return self._tables.learn(side, request, self._signals, self._iteration)

    def _update_signals(self, values: Array) -> None:
        regrets = np.maximum(self._signal_regrets + values - values @ self._signals, 0)
        if regrets.sum() > 0:
            matched = np.maximum(regrets / regrets.sum(), _LEAST_PROBABILITY)
            self._signals = self._signals + _SIGNAL_RATE * (matched - self._signals)
        self._signal_regrets = regrets

    def strategy(self) -> HoldemStrategy:
        team, adversary = self._tables.average
        weights = self._signal_average if self._iteration else self._signals
        return (
            TablePolicy(team.normalised(len(weights)), weights / weights.sum()),
            TablePolicy(adversary.normalised(1)),
        )

    def _arrays(self) -> dict[str, Array]:
        arrays = {
            f"{SIDE_NAMES[table.side]}_{kind}_{round_}": array
            for kind, tables in (
                ("regrets", self._tables.regrets),
                ("average", self._tables.average),
            )
            for table in tables
            for round_, array in enumerate(table.rounds)
        }
        signals = {"signal_regrets": self._signal_regrets, "signal_average": self._signal_average}
        return arrays | signals | {"signals": self._signals}

    def state_dict(self) -> State:
        """Return the tables themselves, not copies: store them before the next iteration."""
        return self._arrays() | self._tables.layout() | {"iteration": self._iteration}

    def load_state_dict(self, state: State) -> None:
        self._tables.load_layout(state)
        arrays, iteration = self._arrays(), state["iteration"]
        if not isinstance(iteration, int) or iteration < 0:
            raise ValueError(f"{iteration!r:.40} is no count of iterations")
        for name, array in arrays.items():
            _check_stored(name, state[name], array)
        for name, array in arrays.items():
            array[:] = state[name]
        self._iteration = iteration


def _check_stored(name: str, stored: Any, like: Array) -> None:
    if not isinstance(stored, np.ndarray) or (stored.shape, stored.dtype) != (
        like.shape,
        like.dtype,
    ):
        raise ValueError(f"its {name} is no {like.dtype} array with the shape {like.shape}")
    least, most = stored.min(), stored.max()
    if not np.isfinite([least, most]).all() or (least < 0 and "regrets" not in name):
        raise ValueError(f"its {name} holds numbers that are out of range")


def memory_needed(game: Holdem, signals: int) -> int:
    """Return the most bytes that a run's tables take at once. No board is listed for this."""
    return COPIES * sum(table_bytes(game, side, width_for(signals)) for side in (TEAM, ADVERSARY))


def check_memory(game: Holdem, signals: int) -> None:
    """Refuse tables that this machine cannot hold, and name smaller settings that it can."""
    needed, usable = memory_needed(game, signals), usable_memory()
    if needed <= usable:
        return

    def fits(ranks: int = game.ranks, raises: int = game.raises, count: int = signals) -> bool:
        smaller = Holdem(game.name, game.players, ranks, raises, game.adversary)
        return memory_needed(smaller, count) <= usable

    options = (
        (f"game.raises={n}" for n in range(game.raises - 1, 0, -1) if fits(raises=n)),
        (f"game.ranks={n}" for n in range(game.ranks - 1, 2, -1) if fits(ranks=n)),
        (f"algo.signals={n}" for n in (64, 32, 16, 8, 4, 2, 1) if n < signals and fits(count=n)),
    )
    advice = " or ".join(filter(None, (next(option, None) for option in options)))
    raise TooLargeError(
        f"the tables for {describe(game.settings)} with {signals} signal{'s' * (signals > 1)} "
        f"would need {needed / 1e9:,.1f} GB of memory, and {usable / 1e9:,.1f} are free; "
        + (f"they fit with {advice}" if advice else "use fewer game.raises and game.ranks")
        + "; algo.buckets=100 pools the hands, and `evaluate.py policy=uniform` needs no table"
    )
