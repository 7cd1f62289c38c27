"""The paper's conversion of a team game into a two-player zero-sum game, in its four forms."""

from pubteam_rl.conversion.positions import FORMS
from pubteam_rl.conversion.sizes import Size, count_form, count_plans
from pubteam_rl.conversion.spiel_game import convert, to_efg
from pubteam_rl.conversion.strategies import from_openspiel, to_openspiel

__all__ = [
    "FORMS",
    "Size",
    "convert",
    "count_form",
    "count_plans",
    "from_openspiel",
    "to_efg",
    "to_openspiel",
]
