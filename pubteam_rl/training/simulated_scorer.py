"""The figures of a run that learns from dealt hands."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from pubteam_rl.algorithms.common.process_group import Context, ProcessGroup
from pubteam_rl.core import deadline
from pubteam_rl.envs.rollout_workers import Actors
from pubteam_rl.evaluation.estimates import Estimate, estimate, named
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.games import ADVERSARY, TEAM
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.policies.mixtures import UNIFORM, Mixtures
from pubteam_rl.storage.run_folder import Row
from pubteam_rl.storage.strategy_file import Work, save_networks
from pubteam_rl.training.config import EvaluationConfig, RunConfig
from pubteam_rl.training.responses import against, learn_response
from pubteam_rl.training.scorer import ListedScorer, Scorer

_RESPONSE_SECONDS = 60.0  # for evaluation.response_seconds=null
_INTERIM_CHOICES = 40_000  # in each estimate before the closing ones
_UNKNOWN = (
    *("lower_bound", "upper_bound", "lower_bound_method", "upper_bound_method", "exploitability"),
    *("tmecor_value", "tmecor_lower", "tmecor_upper"),
)
log = logging.getLogger(__name__)


class SimulatedScorer(Scorer):
    """Estimates a strategy's worth in a game that cannot be listed.

    Where hands are slow or very long, a closing estimate has only those that fit into
    `closing_seconds`. Each row says how many it had.
    """

    is_exact = False

    def __init__(
        self,
        actors: Actors,
        evaluation: EvaluationConfig,
        context: Context,
        closing_seconds: float = math.inf,
    ) -> None:
        self._actors, self._hands, self._context = actors, evaluation.hands, context
        self._closing_seconds = closing_seconds
        given = evaluation.response_seconds
        self._seconds = _RESPONSE_SECONDS if given is None else given

    def prepare(self) -> None:
        log.info("The game is simulated, so every figure is an estimate")
        if (probe := self._actors.probe).is_slow:
            log.info(
                "A hand takes %.2g s, so iterations and estimates are sized by time, and the "
                "seed alone will not repeat this run",
                probe.seconds_per_hand,
            )

    def _hands_in_estimate(self, closing: bool) -> int:
        actors = self._actors
        if closing and actors.probe.is_ordinary:
            return self._hands
        if not closing:
            return min(self._hands, max(actors.hands_for(_INTERIM_CHOICES), 2))
        hands = min(self._hands, max(actors.hands_within(self._closing_seconds), 2))
        if hands < self._hands:
            log.info(
                "The budget allows %d hands in each closing estimate, and not %d. "
                "pubteam-evaluate plays all that it is asked for",
                hands,
                self._hands,
            )
        return hands

    def score(self, strategy: Mixtures, closing: bool) -> Row:
        hands = self._hands_in_estimate(closing)

        def play(sides: Mixtures) -> Estimate:
            return estimate(self._actors, sides, hands, self._context.seed)

        own = play(strategy)
        figures: Row = dict.fromkeys(_UNKNOWN) | named("team_value", own)
        figures["evaluation_hands"] = hands
        figures |= named("value_against_uniform", play((strategy[TEAM], UNIFORM)))
        figures |= named("uniform_value", play((UNIFORM, UNIFORM)) if closing else None)
        best = worst = gap = None
        if closing and self._seconds:
            responses = learned_matches(self._actors, strategy, self._seconds, self._context)
            # The side's own strategy is a response too, and the stronger one counts.
            best, worst = max(play(responses[TEAM]), own), min(play(responses[ADVERSARY]), own)
            gap = Estimate((best.value - worst.value) / 2, (best.error + worst.error) / 2)
        figures |= named("value_against_response", worst) | named("found_response_value", best)
        return figures | named("approximate_exploitability", gap)

    def save(self, path: Path, strategy: Mixtures, work: Work) -> None:
        save_networks(path, self._actors.game, strategy, work)


class RespondedScorer(ListedScorer):
    """Scores a listed game exactly, and at the close also says what learned responses find."""

    is_exact = False

    def __init__(
        self,
        evaluator: Evaluator,
        config: RunConfig,
        actors: Actors,
        mixtures: Callable[[], Mixtures],
        context: Context,
    ) -> None:
        super().__init__(evaluator, config)
        self._actors, self._mixtures, self._context = actors, mixtures, context

    def score(self, strategy: Any, closing: bool) -> Row:
        figures, seconds = (
            super().score(strategy, closing),
            self._config.evaluation.response_seconds,
        )
        if not (closing and seconds):
            return figures
        matches = learned_matches(self._actors, self._mixtures(), seconds, self._context)
        best, worst = (
            stronger(self._evaluator.evaluate(plans).team_value, figures["team_value"])
            for stronger, plans in zip(
                (max, min), map(self._actors.as_strategy, matches), strict=True
            )
        )
        found = {"value_against_response": worst, "learned_response_value": best}
        return figures | found | {"approximate_exploitability": (best - worst) / 2}


def learned_matches(
    actors: Actors, sides: Mixtures, seconds: float, context: Context
) -> list[Mixtures]:
    """Return the sides with a learned response in the team's place, then in the adversary's."""
    matches = []
    for side, name in enumerate(SIDE_NAMES):
        if not actors.simulator.members[side]:
            matches.append(sides)
            continue
        log.info("Learning a response for the %s, for %g s", name, seconds)
        # It runs on one rank, and its stream of deals is no rank's in training.
        alone = replace(context, seed=context.seed + (1 + side) * 2**63, processes=ProcessGroup())
        matches.append(against(sides, side, learn_response(actors, sides, side, seconds, alone)))
        if not deadline.seconds_left():
            raise KeyboardInterrupt  # a response that was cut short would flatter the strategy
    return matches
