"""Small games that several tests share."""

from pathlib import Path

from pubteam_rl import Chance, End, Move, VisibilityGame

FILES = Path(__file__).parents[1] / "efg_games"
# A bluffing game worth 1/3 to the first player, written with most of the format's liberties.
BLUFF = r"""EFG 2 R "A \"bluff\" à deux" { "José" "Zoë" }
"A comment
on two lines { with a brace"

c "deal" 1 "" { "high" 1/2 "low" .5 } 1 "ante" { -1, 1 }
p "" 1 1 "" { "x" "x" } 0
p "" 2 1 "" { "call" "fold" } 0
t "" 2 "" { 3 -3 }
t "" 3 "" { 4/2, -2.0e0 }
t "" 0
p "" 1 2 { "" "" } 0
p "" 2 1 0
t "" 4 { -1 1 }
t "" 3
t "" 0
"""
HEAD = 'EFG 2 R "" { "A" "B" }\n'
# Chance picks who moves first, and neither player is told.
CIRCLE = (
    HEAD
    + """c "" 1 "" { "a" 1/2 "b" 1/2 } 0
p "" 1 1 "" { "x" "y" } 0  t "" 0  p "" 2 1 "" { "x" "y" } 0  t "" 1 "" { 2 -2 }  t "" %s
p "" 2 1 0  t "" 0  p "" 1 1 0  t "" 1  t "" %s
"""
)


def guessing(win, lose, odds=(1 / 3, 2 / 3)):
    """Seat 0 guesses a coin, and so wins at best as often as the likelier face comes up."""

    def rules(history):
        if len(history) < 2:
            return Move(0, "HT") if history else Chance(dict(zip("HT", odds, strict=True)), [])
        paid = win if history[0] == history[1] else lose
        return End([paid, -paid])

    return VisibilityGame(rules, 2)
