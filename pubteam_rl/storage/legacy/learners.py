"""Bring the learners' checkpoints of formats 1 and 2 up to format 3.

Those held each network as one vector, and no payoff scale. Both need the game to be restored.
"""

from functools import partial

from pubteam_rl.beliefs.side import Side, both_sides
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.errors import UserError
from pubteam_rl.core.schema import Settings
from pubteam_rl.games import Game
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.models.features import StepEncoder


def upgrade_learner(state: State, algo: Settings, game: Game) -> None:
    """Change a checkpoint of `game` in place, if it is an older one of Deep CFR or NFSP."""
    if state["format"] > 2 or algo["name"] not in ("deep_cfr", "nfsp"):
        return
    (low, high), sides = game.payoff_range, both_sides(game)
    try:
        for rank in state["ranks"]:
            rank["scale"] = {"middle": (low + high) / 2, "unit": (high - low) / 10 or 1.0}
            for side in sides:
                _upgrade_side(rank[SIDE_NAMES[side.index]], algo, side)
    except (LookupError, TypeError, AttributeError) as error:
        raise UserError(f"the checkpoint does not fit {algo['name']}: {error!r}") from error


def _upgrade_side(parts: State, algo: Settings, side: Side) -> None:
    from pubteam_rl.models.perceptron import split_flat_weights  # solvers do without torch

    widths = [StepEncoder(side).size, *algo["hidden"], side.game.num_actions]
    split = partial(split_flat_weights, infosets=len(side.sequences.node), widths=widths)
    names = ["regrets"]
    if algo["name"] == "nfsp":
        names = [name for name in ("values", "average", "smoothed") if name in parts]
        parts["backup"] = parts.pop("replay" if algo["backup"] == "sampled" else "sampler")
    for part in (parts[name] for name in names):
        part["network"] = split(part.pop("weights"))
        if adam := part.get("adam"):
            step, first, second = adam["step"], split(adam["exp_avg"]), split(adam["exp_avg_sq"])
            part["adam"] = {
                name: {"step": step, "exp_avg": first[name], "exp_avg_sq": second[name]}
                for name in first
            }
