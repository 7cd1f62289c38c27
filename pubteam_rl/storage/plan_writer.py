"""Write a strategy as weighted plans of the original game, in JSON."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from pubteam_rl.beliefs.sequences import sequence_reaches
from pubteam_rl.beliefs.side import Side
from pubteam_rl.core.arrays import Array
from pubteam_rl.evaluation.evaluator import Evaluation, Evaluator
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.policies.labels import infoset_labels
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.storage.archive import write_text
from pubteam_rl.storage.plan_shortening import short_plans

FORMAT = 1


def export_strategy(
    path: Path, evaluator: Evaluator, strategy: Strategy, proof_seconds: float
) -> Evaluation:
    """Write both sides' plans, and return the scores of the file's own strategies.

    The file is on disk, with quick bounds, before any time goes into tighter ones.
    """
    team, adversary = (short_plans(evaluator, *pair) for pair in enumerate(strategy))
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


def _describe(mixture: PlanMixture) -> list[dict[str, Any]]:
    side, sequences = mixture.side, mixture.side.sequences
    labels, first = infoset_labels(side), sequences.first.tolist()
    idle, described = side.game.idle_infosets().items(), []
    for weight, plan in zip(mixture.weights.tolist(), mixture.plans, strict=True):
        players: dict[str, dict[str, Any]] = {
            str(seat): {label: action for (owner, label), action in idle if owner == seat}
            for seat in side.members
        }
        probs = plan.tolist()
        for infoset in _reached(side, plan).tolist():
            seat, label, actions = labels[infoset]
            own = probs[first[infoset] : first[infoset + 1]]
            choice = {action: p for action, p in zip(actions, own, strict=True) if p > 0}
            players[str(seat)][label] = next(iter(choice)) if len(choice) == 1 else choice
        described.append({"weight": weight, "players": players})
    return described


def _reached(side: Side, plan: Array) -> Array:
    return np.flatnonzero(sequence_reaches(side.sequences, plan)[side.sequences.parent])
