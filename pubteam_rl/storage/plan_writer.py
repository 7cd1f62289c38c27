"""Write a strategy as weighted plans of the original game, in JSON."""

import json
import logging
from pathlib import Path
from typing import Any

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.sequences import sequence_reaches
from pubteam_rl.beliefs.side import Side
from pubteam_rl.evaluation.evaluator import Evaluation, Evaluator
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.policies.decomposition import Decomposition
from pubteam_rl.policies.labels import infoset_labels as infoset_labels
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import Policy, Strategy
from pubteam_rl.storage.archive import write_text

FORMAT = 1
TOLERANCE = 0.001  # the most of its guarantee that a side gives up for a shorter list of plans
_EXACT_PLANS = 1024
_MOST_CHOICES = 20_000_000  # plans times information sets, which sets the file's size

log = logging.getLogger(__name__)


def export_strategy(
    path: Path, evaluator: Evaluator, strategy: Strategy, proof_seconds: float
) -> Evaluation:
    """Write both sides' plans, and return the scores of the file's own strategies.

    The file is on disk, with quick bounds, before any time goes into tighter ones.
    """
    team, adversary = (_as_plans(evaluator, *pair) for pair in enumerate(strategy))
    sides = []
    for name, mixture in zip(SIDE_NAMES, (team, adversary), strict=True):
        lines = (json.dumps(plan, separators=(",", ":")) for plan in _describe(mixture))
        sides.append(f'"{name}": [\n' + ",\n".join(lines) + "\n]")

    def write(seconds: float) -> Evaluation:
        game, scores = evaluator.game, evaluator.evaluate((team, adversary), seconds)
        head = {"format": FORMAT, "game": game.settings, "fingerprint": game.fingerprint}
        head |= {"lower_bound": scores.lower_bound, "upper_bound": scores.upper_bound}
        parts = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in head.items()]
        write_text(path, "{" + ",\n".join(parts + sides) + "}\n")
        return scores

    quick = write(0.0)
    return write(proof_seconds) if proof_seconds > 0 and not evaluator.is_exact else quick


def _as_plans(evaluator: Evaluator, index: int, policy: Policy) -> PlanMixture:
    """Return the policy's own plans if they are few, else the fewest that are nearly as good."""
    frozen = evaluator.freeze(index, policy)
    if isinstance(frozen, PlanMixture):
        return frozen
    side = evaluator.sides[index]
    decomposition = Decomposition(side, frozen)
    most = max(_MOST_CHOICES // max(len(side.sequences.node), 1), 1)
    exact = decomposition.exact(min(_EXACT_PLANS, most))
    if exact is not None:
        return exact

    def conceded(own: Policy) -> float:
        gains = evaluator.gains(1 - index, evaluator.realization(index, own))
        return evaluator.responders[1 - index].respond(gains, 0).found

    before, plans = conceded(frozen), 256
    while True:
        mixture = decomposition.rounded(min(plans, most))
        loss = conceded(mixture) - before
        if loss <= TOLERANCE or plans >= most:
            break
        plans *= 2
    if loss > TOLERANCE:
        log.warning("The file has room for %d plans, which guarantee %.4f less", most, loss)
    return mixture


def _describe(mixture: PlanMixture) -> list[dict[str, Any]]:
    side, sequences = mixture.side, mixture.side.sequences
    labels, first = infoset_labels(side), sequences.first.tolist()
    idle, described = side.game.idle_infosets().items(), []
    for weight, plan in zip(mixture.weights.tolist(), mixture.plans, strict=True):
        players: dict[str, dict[str, Any]] = {
            str(seat): {label: action for (owner, label), action in idle if owner == seat}
            for seat in side.members
        }
        chances = plan.tolist()
        for infoset in _reached(side, plan).tolist():
            seat, label, actions = labels[infoset]
            own = chances[first[infoset] : first[infoset + 1]]
            choice = {action: p for action, p in zip(actions, own, strict=True) if p > 0}
            players[str(seat)][label] = next(iter(choice)) if len(choice) == 1 else choice
        described.append({"weight": weight, "players": players})
    return described


def _reached(side: Side, plan: Array) -> Array:
    return np.flatnonzero(sequence_reaches(side.sequences, plan)[side.sequences.parent])
