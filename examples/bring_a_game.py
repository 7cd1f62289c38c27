"""Write a team game by saying who sees what, and solve it.

A scout sees where the treasure is, and waves a flag for the digger. A guard sees the flag too,
and blocks one of the two places. The team can hide its meaning only by agreeing in secret on
what each flag means, so this game is worth more with coordination than without.
"""

import pubteam_rl
from pubteam_rl import Chance, End, Move, VisibilityGame

SCOUT, DIGGER, GUARD = range(3)
PLACES = ["left", "right"]


def rules(history: tuple[str, ...]) -> Chance | Move | End:
    match history:
        case ():
            return Chance(PLACES, seen_by=[SCOUT])
        case (_,):
            return Move(SCOUT, ["red", "blue"])
        case (_, _):
            return Move(GUARD, PLACES, seen_by=[])
        case (_, _, _):
            return Move(DIGGER, PLACES)
    treasure, _, blocked, dug = history
    won = treasure == dug != blocked
    return End([won / 2, won / 2, -won])


if __name__ == "__main__":
    game = VisibilityGame(rules, players=3).against(GUARD)
    for algo in ("lp", "deep_cfr", "no_coordination"):
        run = pubteam_rl.train(game, algo, {"train.iterations": 300, "train.progress": False})
        print(f"{algo}: the team guarantees {run.figures['lower_bound']:.3f}")
