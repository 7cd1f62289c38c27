"""A user's own game, named in the settings."""

from pubteam_rl.core.errors import require
from pubteam_rl.core.plugins import TARGET, build, require_name
from pubteam_rl.core.schema import Settings
from pubteam_rl.core.text import UNICODE_OR_LATIN
from pubteam_rl.games.game import Game
from pubteam_rl.games.imported import ImportedGame
from pubteam_rl.games.modes import in_mode, simulate_spiel
from pubteam_rl.games.registry import load_game
from pubteam_rl.games.visibility import VisibilityGame


def game_from_settings(settings: Settings) -> Game:
    """Return the game of a run's `game` group. Unlike `load_game`, this may import code."""
    require_name(settings, "game")
    if settings["name"] == "efg":  # what was stored with no encoding was read in this way
        settings = {"encoding": UNICODE_OR_LATIN} | settings
    if settings["name"] != "custom" or TARGET not in settings:
        return load_game(**settings)
    own = {
        key: value for key, value in settings.items() if key not in ("name", "adversary", "mode")
    }
    rules, adversary = build(own, "game"), settings.get("adversary", 0)
    mode = settings.get("mode", "auto")
    if isinstance(rules, VisibilityGame):
        return rules.against(adversary, mode, **own)
    if hasattr(rules, "as_game"):  # a BatchedGame, which the layer above this one defines
        require(adversary == 0, "a BatchedGame names its own sides, so leave game.adversary out")
        require(mode in ("auto", "simulated"), f"a BatchedGame is simulated, not game.mode={mode}")
        game: Game = rules.as_game(**own)
        return game

    import pyspiel

    from pubteam_rl.games.formats.openspiel import list_spiel_game

    require(
        isinstance(rules, pyspiel.Game),
        f"{own[TARGET]} must return a VisibilityGame or a pyspiel.Game, or a BatchedGame, "
        f"not a {type(rules).__name__}",
    )
    labels = {"name": "custom"} | own
    return in_mode(
        mode,
        lambda: ImportedGame(list_spiel_game(rules), adversary, labels),
        lambda: simulate_spiel(rules, adversary, labels),
    )
