"""Any game for other RL libraries. These need the `adapters` extra."""

from pubteam_rl.core.errors import UserError

try:
    from pubteam_rl.adapters.gymnasium_env import GymnasiumEnv
    from pubteam_rl.adapters.pettingzoo_env import PettingZooEnv
except ModuleNotFoundError as error:
    if error.name not in ("gymnasium", "pettingzoo"):
        raise
    raise UserError(
        f"the adapters need {error.name}: run pip install '.[adapters]' in pubteam-rl's folder"
    ) from None

__all__ = ["GymnasiumEnv", "PettingZooEnv"]
