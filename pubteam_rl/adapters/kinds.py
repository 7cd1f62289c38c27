"""Choose the episode that serves a kind of game."""

from collections.abc import Callable
from typing import Any

from pubteam_rl.adapters.episode import Episode
from pubteam_rl.adapters.folded import FoldedEpisode
from pubteam_rl.adapters.seats import SeatsEpisode
from pubteam_rl.core.errors import require
from pubteam_rl.games.game import Game, describe, require_game
from pubteam_rl.policies.policy import uniform

_EPISODES: dict[str, Callable[..., Episode]] = {"listed": FoldedEpisode, "simulated": SeatsEpisode}


def episode_of(
    game: Game,
    render_mode: str | None,
    signals: int,
    strategy: tuple[Any, Any] = (uniform, uniform),
    seat: int | None = None,
    equal_spaces: bool = False,
) -> Episode:
    """Check an adapter's arguments. Both libraries' makers pass `render_mode`."""
    require(render_mode is None, f"render_mode must be None, not {render_mode!r:.80}")
    require_game(game)
    require(game.kind in _EPISODES, f"{describe(game.settings)} has no environment: use team.game")
    return _EPISODES[game.kind](game, strategy, seat, signals, equal_spaces)
