"""An OpenSpiel game whose hands take seconds is refused, unless it is asked for as simulated."""

import pytest

from pubteam_rl import UserError, load_game
from pubteam_rl.games import limits
from pubteam_rl.games.modes import recorded_settings


def test_a_slow_game_is_refused_but_its_stored_runs_open(monkeypatch):
    before = load_game("openspiel", spec="hearts")
    monkeypatch.setattr(limits, "MAX_HAND_SECONDS", 0)
    with pytest.raises(UserError, match=r"too slow.*pass_cards=True.*game\.mode=simulated"):
        load_game("openspiel", spec="hearts")
    assert load_game(**recorded_settings(before)).fingerprint == before.fingerprint
