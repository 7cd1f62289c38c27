"""The paper's toy game, which shows how large each conversion gets."""

from collections.abc import Sequence

from pubteam_rl.core.errors import require
from pubteam_rl.games.game import Game
from pubteam_rl.games.visibility import Chance, End, History, Move, VisibilityGame


def toy(
    states: int = 3,
    actions: int = 2,
    levels: int = 3,
    both_private: bool = False,
    seen: bool = False,
    adversary: int | Sequence[int] = 2,
) -> Game:
    """Return the game in which seat 0 is dealt a state and acts `levels` times, then seat 1 once.

    The paper gives no payoffs. Here seat 2, who never moves, pays 1 if the states and actions add
    up to a multiple of `actions`.
    """
    sizes = {"states": states, "actions": actions, "levels": levels}
    for name, size in sizes.items():
        require(1 <= size <= 10_000, f"game.{name} must be from 1 to 10,000, not {size}")
    deals = 1 + both_private

    def rules(history: History) -> Move | Chance | End:
        if len(history) < deals:
            return Chance(range(states), seen_by=[len(history)])
        if len(history) < deals + levels:
            return Move(0, range(actions), seen_by=None if seen else [])
        if len(history) == deals + levels:
            return Move(1, range(actions))
        won = sum(history) % actions == 0
        return End([won / 2, won / 2, -won])

    options = {"both_private": both_private, "seen": seen}
    return VisibilityGame(rules, 3).against(adversary, "listed", name="toy", **sizes, **options)
