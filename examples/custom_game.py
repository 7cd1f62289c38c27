"""A game for the command line. From this folder:

    pubteam-train game=custom game._target_=custom_game.flag_game +game.size=3 game.adversary=2

It is the game of `bring_a_game.py` with any number of places, and is worth 1 - 1 / size.
"""

from pubteam_rl import Chance, End, Move, VisibilityGame

SCOUT, DIGGER, GUARD = range(3)


def flag_game(size: int = 2) -> VisibilityGame:
    places, flags = [f"place{k}" for k in range(size)], [f"flag{k}" for k in range(size)]

    def rules(history: tuple[str, ...]) -> Chance | Move | End:
        match history:
            case ():
                return Chance(places, seen_by=[SCOUT])
            case (_,):
                return Move(SCOUT, flags)
            case (_, _):
                return Move(GUARD, places, seen_by=[])
            case (_, _, _):
                return Move(DIGGER, places)
        treasure, _, blocked, dug = history
        won = treasure == dug != blocked
        return End([won / 2, won / 2, -won])

    return VisibilityGame(rules, players=3)
