"""The flag game, which is worth 0.5, under changes that leave its value alone."""

from pubteam_rl import Chance, End, Move, VisibilityGame

PLACES = ["left", "right"]


def flag_game(scale=1.0, offset=0.0, **extremes):
    """Each extreme adds a branch with a payoff of its size.

    penalty, rival_penalty: an action that ruins the team, or the adversary.
    prize: the team may claim it, and the adversary then grants it or not.
    gamble: the team may toss a fair coin for it.
    deterred: the adversary gains by a hidden move, unless the team pays a little to check.
    """
    prize = extremes.get("prize")

    def end(units, extreme=0.0):
        paid = units * scale + offset + extreme
        return End([paid, 0, -paid])

    def extra(*names):
        return [name for name in names if name in extremes]

    def rules(history):
        match history:
            case ():
                return Chance(PLACES, seen_by=[0])
            case (_,):
                return Move(0, ["red", "blue", *extra("penalty", "prize", "gamble")])
            case (_, "penalty"):
                return end(0, -extremes["penalty"])
            case (_, "prize"):
                return Move(2, ["grant", "refuse"])
            case (_, "prize", answer):
                return end(0, prize * (answer == "grant"))
            case (_, "gamble"):
                return Chance(["heads", "tails"])
            case (_, "gamble", side):
                return end(0, extremes["gamble"] * (1 if side == "heads" else -1))
            case (_, _):
                return Move(2, PLACES + extra("rival_penalty", "deterred"), seen_by=[])
            case (_, _, _):
                return Move(1, PLACES + ["check"] * ("deterred" in extremes))
            case (_, _, "rival_penalty", _):
                return end(0, extremes["rival_penalty"])
            case (_, _, "deterred", guess):
                return end(0, extremes["deterred"] * (guess == "check"))
        return end(history[0] == history[3] != history[2])

    return VisibilityGame(rules, players=3).against(2)
