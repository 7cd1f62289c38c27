"""The figures of a run that learns from dealt episodes."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

from pubteam_rl.algorithms.common.fitting_threads import one_thread
from pubteam_rl.algorithms.common.process_group import Context, ProcessGroup
from pubteam_rl.core import deadline
from pubteam_rl.core.threads import borrowing
from pubteam_rl.evaluation.estimates import Estimate, deals_in, estimate, named, plays_deals_twice
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.evaluation.opponents.catalog import REFERENCES
from pubteam_rl.games import ADVERSARY, TEAM, Game
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.policies.mixtures import UNIFORM, Mixtures, as_mixtures, require_mixtures
from pubteam_rl.storage.run_folder import Row
from pubteam_rl.storage.strategy_file import Work, save_networks
from pubteam_rl.training.config import EvaluationConfig, RunConfig
from pubteam_rl.training.responses import learn_response
from pubteam_rl.training.scorer import ListedScorer, Scorer

_CLOSING_SHARE = 1 / 10  # of the run's seconds, for a slow game's closing estimate
_INTERIM_DECISIONS = 40_000  # in each estimate before the closing ones
_INTERIM_SECONDS = 10.0  # the presets take several times less
_UNKNOWN = (
    *("lower_bound", "upper_bound", "lower_bound_method", "upper_bound_method", "exploitability"),
    *("tmecor_value", "tmecor_lower", "tmecor_upper"),
)
log = logging.getLogger(__name__)


class SimulatedScorer(Scorer):
    """Estimates a strategy's worth in a game that cannot be listed.

    Where episodes are slow or very long, a closing estimate has only those that fit into a
    share of the run's seconds. Each row says how many it had.
    """

    is_exact = False

    def __init__(self, game: Game, evaluation: EvaluationConfig, context: Context) -> None:
        self._game, self._episodes, self._context = game, evaluation.hands, context
        self._seconds = evaluation.seconds_for_response

    def prepare(self) -> None:
        log.info("The game is simulated, so every figure is an estimate")
        if (probe := self._context.workers(self._game).probe).is_slow:
            log.info(
                "A hand takes %.2g s, so iterations and estimates are sized by time, and the "
                "seed alone will not repeat this run",
                probe.seconds_per_episode,
            )
        self._against_rules((UNIFORM, UNIFORM), 4)  # compiles the rules, off the clock

    def _episodes_in_estimate(self, closing: bool) -> int:
        workers = self._context.workers(self._game)
        if closing and workers.probe.is_ordinary:
            return self._episodes
        if not closing:
            interim, probe = workers.episodes_for(_INTERIM_DECISIONS), workers.probe
            if not probe.is_ordinary or interim * probe.seconds_per_episode > _INTERIM_SECONDS:
                interim //= 4  # or the first score would look like a hang
            return min(self._episodes, max(interim, 2))
        seconds = _CLOSING_SHARE * self._context.seconds
        episodes = min(self._episodes, max(workers.episodes_within(seconds), 2))
        if episodes < self._episodes:
            log.info(
                "The budget allows %d hands in each closing estimate, and not %d. "
                "pubteam-evaluate plays all that it is asked for",
                episodes,
                self._episodes,
            )
        return episodes

    def score(self, strategy: Any, closing: bool) -> Row:
        strategy = require_mixtures(self._game, strategy)
        workers = self._context.workers(self._game)
        episodes = self._episodes_in_estimate(closing)
        if plays_deals_twice(self._game):
            episodes = 2 * deals_in(episodes)

        def play(sides: Mixtures) -> Estimate:
            with borrowing():
                one_thread()  # the workers have the other cores
                return estimate(workers, sides, episodes, self._context.seed)

        own = play(strategy)
        figures: Row = dict.fromkeys(_UNKNOWN) | named("team_value", own)
        figures["evaluation_hands"] = episodes
        figures |= named("value_against_uniform", play((strategy[TEAM], UNIFORM)))
        figures |= named("uniform_value", play((UNIFORM, UNIFORM)) if closing else None)
        figures |= self._against_rules(strategy, episodes)
        if closing:
            figures |= self._against_rules((UNIFORM, UNIFORM), episodes, "uniform_")
        best = worst = gap = None
        if closing and self._seconds:
            responses = learned_matches(self._game, strategy, self._seconds, self._context)
            # The side's own strategy is a response too, and the stronger one counts.
            best, worst = max(play(responses[TEAM]), own), min(play(responses[ADVERSARY]), own)
            gap = Estimate((best.value - worst.value) / 2, (best.error + worst.error) / 2)
        figures |= named("value_against_response", worst) | named("found_response_value", best)
        return figures | named("approximate_exploitability", gap)

    def _against_rules(self, strategy: Mixtures, episodes: int, prefix: str = "") -> Row:
        """Return a card game's figures against the club rules. Other games have none."""
        if not REFERENCES["rules"].plays(self._game):
            return {}
        from pubteam_rl.evaluation.opponents.reference import RULES, against_scripted

        workers = self._context.workers(self._game)
        with borrowing():
            one_thread()
            found, _ = against_scripted(workers, strategy, RULES, episodes, self._context.seed)
        figures: Row = {}
        for name, figure in found.items():
            figures |= named(f"{prefix}{name}_against_rules", figure)
        return figures

    def save(self, path: Path, strategy: Any, work: Work) -> None:
        save_networks(path, self._game, require_mixtures(self._game, strategy), work)


class RespondedScorer(ListedScorer):
    """Scores a listed game exactly, and at the close also says what learned responses find."""

    is_exact = False

    def __init__(self, evaluator: Evaluator, config: RunConfig, context: Context) -> None:
        super().__init__(evaluator, config)
        self._context = context

    def score(self, strategy: Any, closing: bool) -> Row:
        figures = super().score(strategy, closing)
        seconds = self._config.evaluation.response_seconds
        if not (closing and seconds and (sides := as_mixtures(strategy))):
            return figures
        matches = learned_matches(self.evaluator.game, sides, seconds, self._context)
        best, worst = (
            stronger(self.evaluation(match).team_value, figures["team_value"])
            for stronger, match in zip((max, min), matches, strict=True)
        )
        found = {"value_against_response": worst, "learned_response_value": best}
        return figures | found | {"approximate_exploitability": (best - worst) / 2}


def learned_matches(
    game: Game, sides: Mixtures, seconds: float, context: Context
) -> list[Mixtures]:
    """Return the sides with a learned response in the team's place, then in the adversary's."""
    matches, members = [], context.workers(game).simulator.members
    for side, name in enumerate(SIDE_NAMES):
        if not members[side]:
            matches.append(sides)
            continue
        log.info("Learning a response for the %s, for %g s", name, seconds)
        # It runs on one rank, and its stream of deals is no rank's in training.
        alone = replace(context, seed=context.seed + (1 + side) * 2**63, processes=ProcessGroup())
        with borrowing():  # a user's learner gets its own number of threads back
            one_thread()
            matches.append(learn_response(game, sides, side, seconds, alone))
        if not deadline.seconds_left():
            raise KeyboardInterrupt  # a response that was cut short would flatter the strategy
    return matches
