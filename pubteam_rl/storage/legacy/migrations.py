"""Bring what earlier releases stored up to today's formats."""

from pubteam_rl.core.algorithm import State
from pubteam_rl.core.registry import variants_of
from pubteam_rl.core.schema import Settings
from pubteam_rl.games.engines import COMPILED
from pubteam_rl.games.game import SIDE_NAMES

# For each algorithm, the settings that some runs predate, and the values that those runs had.
_IMPLIED: dict[str, Settings] = {
    "deep_cfr": {
        "weight_decay": 0,
        "leak": 0,
        "off_path_decay": None,
        "feedback": 0,
        "lengthen_adam_memory": False,
    },
    "nfsp": {"smoothing": 0, "leak": 0, "anticipation_decay": None},
    "ppo": {"exploration": 0},
}


def upgrade_settings(settings: Settings) -> Settings:
    """Fill in newer settings so that the run stays the experiment that it was."""
    algo, game = settings["algo"], settings["game"]
    rules = str(game.get("spec")).partition("(")[0] if game["name"] == "openspiel" else game["name"]
    if rules in COMPILED and "engine" not in game:
        settings = settings | {"game": game | {"engine": "openspiel", "payoff": "own"}}
    if variants_of(algo["name"]) and "critic_learning_rate" in algo:  # a sampled variant
        algo = algo | {"sees_moves": algo.get("sees_moves", False)}
    if algo.get("head") == "signal":  # it is newer than all of them, and has its own
        return settings | {"algo": algo}
    missing = {k: v for k, v in _IMPLIED.get(algo["name"], {}).items() if k not in algo}
    return settings | {"algo": algo | missing}


def upgrade_checkpoint(state: State, algo: str) -> None:
    """Change a checkpoint's state in place."""
    if state["format"] == 1 and algo == "deep_cfr":
        for rank in state["ranks"]:
            for side in SIDE_NAMES:
                columns = rank[side]["reservoir"]["columns"]
                if columns:
                    columns["ages"] = columns["ages"].ravel()  # format 1 has them as [B, 1]
