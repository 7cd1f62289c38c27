"""Which games are listed, which are simulated, and which are refused."""

import pytest

from pubteam_rl import Chance, End, FoldedEnv, Move, UserError, VisibilityGame, load_game
from pubteam_rl.games.simulated import SimulatedGame


def long_guessing(history):
    if len(history) == 40:
        return End([0, 1, -1] if history[-1] == history[-2] else [0, 0, 0])
    return Move(1, "abc") if len(history) % 2 else Chance("abc")


def test_auto_simulates_only_what_cannot_be_listed():
    assert not isinstance(load_game("openspiel", spec="kuhn_poker"), SimulatedGame)
    assert load_game("kuhn", mode="simulated").fingerprint == load_game("kuhn").fingerprint
    assert isinstance(load_game("openspiel", spec="hearts"), SimulatedGame)
    assert isinstance(VisibilityGame(long_guessing, 3).against(2), SimulatedGame)


def test_the_fingerprint_tells_rules_and_sides_apart():
    def fingerprint(spec="euchre", adversary=(1, 3)):
        return load_game("openspiel", spec=spec, adversary=adversary).fingerprint

    assert fingerprint() == load_game("euchre").fingerprint
    assert fingerprint() != fingerprint(adversary=(0, 2))
    assert fingerprint() != fingerprint("euchre(allow_lone_defender=True)")
    assert fingerprint() != fingerprint("euchre(stick_the_dealer=False)")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"name": "euchre", "mode": "listed"}, "too large to list"),
        ({"name": "openspiel", "spec": "hearts", "mode": "listed"}, "too large"),
        ({"name": "kuhn", "mode": "dealt"}, "game.mode must be one of"),
        ({"name": "dou_dizhu", "adversary": 0}, "landlord"),
        ({"name": "openspiel", "spec": "tarok"}, "neither an information-state tensor"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(UserError, match=message):
        load_game(**settings)


def test_what_needs_a_listing_says_so():
    with pytest.raises(UserError, match="needs a listed game"):
        FoldedEnv(load_game("euchre"), 1)
