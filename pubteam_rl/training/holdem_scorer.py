"""The figures of a strategy for poker with a real deck."""

import logging
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

from pubteam_rl.algorithms.tabular.holdem.bucketed import visited_share
from pubteam_rl.core.errors import require
from pubteam_rl.evaluation.holdem import check_strategy, evaluate_holdem, guarantee
from pubteam_rl.evaluation.holdem_response import found_response_value
from pubteam_rl.games.game import TEAM, describe
from pubteam_rl.games.holdem import Holdem
from pubteam_rl.games.holdem.betting_tree import ANTE
from pubteam_rl.policies.holdem import HoldemStrategy, UniformPolicy
from pubteam_rl.search.policy import ResolvedPolicy
from pubteam_rl.storage.run_folder import Row
from pubteam_rl.storage.strategy_file import Work, read_strategy_file, save_tables
from pubteam_rl.training.config import RunConfig
from pubteam_rl.training.scorer import Scorer

_UNKNOWN = "tmecor_value", "tmecor_lower", "tmecor_upper"
_CLOSING = "uniform_lower_bound", "found_response_value", "approximate_exploitability"
log = logging.getLogger(__name__)


class HoldemScorer(Scorer):
    """Gives exact figures. The closing ones add uniform play's guarantee and a found response."""

    is_exact = False
    cost = 3.0

    def __init__(self, game: Holdem, config: RunConfig, threads: int) -> None:
        train = config.train
        # The solvers' own default is `auto`, which does no harm beside another limit.
        ends = train.target in (None, "auto") and (train.seconds or train.iterations)
        require(
            game.players == 2 or ends,
            "train.target is an exploitability, and with three players and a real deck none is "
            "proven: use train.seconds or train.iterations",
        )
        self._game, self._threads = game, threads
        if config.algo.get("buckets"):  # a score visits every board
            self.cost = max(self.cost, 1.5 / visited_share(game))
        self._seconds = config.evaluation.seconds_for_response

    def prepare(self) -> None:
        if self._game.players > 2:
            log.info("The team's guarantee is exact, and no upper bound is proven")

    def score(self, strategy: Any, closing: bool) -> Row:
        strategy = as_holdem(self._game, strategy)
        team, adversary = strategy
        searched: Row = {}
        if isinstance(team, ResolvedPolicy):
            searched["search_iterations"], team = team.iterations, team.blueprint
            searched["blueprint_lower_bound"] = guarantee(team, self._threads)
            notice = "The blueprint guarantees %.4f. Re-solving takes %s walks of the whole game"
            walks = searched["search_iterations"] * self._game.players * (self._game.rounds - 1)
            log.info(notice, searched["blueprint_lower_bound"], f"about {walks:,}")
        scores = evaluate_holdem(strategy, self._threads)
        row = asdict(scores) | {
            **searched,
            "seat_values": list(scores.seat_values),
            "exploitability": scores.exploitability,
            "lower_bound_method": "exact",
            "upper_bound_method": None if scores.upper_bound is None else "exact",
            **dict.fromkeys(_UNKNOWN + _CLOSING),
        }
        if not closing:
            return row
        is_uniform = isinstance(strategy[TEAM], UniformPolicy)
        row["uniform_lower_bound"] = scores.lower_bound if is_uniform else self._uniform_guarantee
        if scores.upper_bound is not None:
            row["found_response_value"] = scores.upper_bound
        elif (found := self._respond((team, adversary))) is not None:
            found = max(found, scores.team_value)  # the team's own strategy is a response too
            row["found_response_value"] = found
            row["approximate_exploitability"] = max(found - scores.lower_bound, 0.0) / 2
        return row

    @cached_property
    def _uniform_guarantee(self) -> float:
        return guarantee(UniformPolicy(self._game, TEAM), self._threads)

    def _respond(self, strategy: HoldemStrategy) -> float | None:
        if not self._seconds:
            return None
        log.info("Searching for a response for the team, for up to %g s", self._seconds)
        found = found_response_value(strategy, self._seconds, self._threads)
        if found is None:
            log.warning("No response was found in that time: raise evaluation.response_seconds")
        return found

    def save(self, path: Path, strategy: Any, work: Work) -> None:
        save_tables(path, as_holdem(self._game, strategy), work)

    def snapshot(self, strategy: Any) -> Any:
        return strategy  # the solvers hand out copies of their tables

    def rescore(self, path: Path) -> tuple[Any, Row]:
        _, strategy, (iterations, seconds) = read_strategy_file(path, self._game)
        work = {"iterations": iterations, "seconds": seconds}
        return strategy, work | self.score(strategy, False)

    def close_enough(self, row: Row) -> float:
        return 1e-6 * ANTE


def as_holdem(game: Holdem, strategy: Any) -> HoldemStrategy:
    """Return a pair of policies, if they are for this game."""
    check_strategy(strategy)
    team, adversary = strategy
    require(
        game.answers_to(team.game.fingerprint),
        f"the strategy is for {describe(team.game.settings)}, not {describe(game.settings)}",
    )
    return team, adversary
