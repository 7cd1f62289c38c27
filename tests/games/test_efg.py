import contextlib
import random

import pytest

from pubteam_rl import UserError, load_game
from pubteam_rl.games.formats.efg_reader import parse_efg
from pubteam_rl.games.formats.efg_writer import format_efg
from tests.solving import solve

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


def load(tmp_path, content):
    path = tmp_path / "game.efg"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_game("efg", path=str(path), adversary=1)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_the_whole_format_as_people_save_it(tmp_path, encoding, newline):
    game = load(tmp_path, BLUFF.replace("\n", newline).encode(encoding))
    assert solve(game)[1] == pytest.approx(1 / 3)


def test_what_is_written_reads_back():
    game = parse_efg(BLUFF)
    assert parse_efg(format_efg(game, 'a "title" \\')) == game


def test_rounding_dust_is_written_as_zero():
    """Its exact fraction has more digits than OpenSpiel's reader takes."""
    assert "{ 0 0 }" in format_efg(parse_efg(HEAD + 't "" 1 "" { 1e-17 -1e-17 }'))


def test_a_game_that_is_not_constant_sum_runs_with_a_warning(tmp_path, caplog):
    assert solve(load(tmp_path, BLUFF.replace("3 -3", "3 7")))[1] == pytest.approx(1 / 3)
    assert "not constant-sum" in caplog.text


def test_a_circle_of_moves_that_change_nothing_is_no_obstacle(tmp_path):
    assert solve(load(tmp_path, CIRCLE % (1, 1)))[1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "line 1: expected 'EFG', found the end"),
        ('NFG 1 R "" { "A" }', "strategic-form"),
        (BLUFF.replace("4/2", "4/0"), "line 9: expected a payoff"),
        (BLUFF.replace(".5", ".2"), "line 5: .* add up to 0.7"),
        (BLUFF.replace("3 -3", "3"), "line 8: outcome 2 has 1 payoffs"),
        (BLUFF.replace('p "" 2 1 0', 'p "" 2 7 0'), "line 12: information set 7 is new"),
        (BLUFF.replace('p "" 2 1 0', 'p "" 3 1 0'), "line 12: the players are 1 to 2"),
        (BLUFF.replace('t "" 4', 't "" 2'), "line 13: outcome 2 was given other payoffs"),
        (BLUFF + 't "" 0', "line 16: expected the end of the file"),
        (BLUFF[:-8], "found the end of the file"),
        (HEAD + 'p "" 1 1 { "a" "b" } 0 t "" 0 p "" 1 1 0 t "" 0 t "" 0', "imperfect recall"),
        (CIRCLE % (0, 0), "not timeable"),
        (HEAD + 'c "" 1 { "a" 1 } 0\n' * 5000 + 't "" 0', "too large.* moves in one play"),
    ],
    ids=lambda value: value[-24:],
)
def test_refusals_name_their_cause(tmp_path, text, cause):
    with pytest.raises(UserError, match=cause):
        load(tmp_path, text)


def test_fuzzed_files_load_or_are_refused_cleanly(tmp_path):
    rng, loaded = random.Random(0), 0
    words = BLUFF.split(" ")
    junk = ["", '"', "{", "}", "0", "-1", "1e999", "9" * 5000, "nan", "\0", "²", "p", "t", "1/3"]
    for _ in range(1500):
        changed = list(words)
        for _ in range(rng.randint(1, 3)):
            changed[rng.randrange(len(words))] = rng.choice(junk + words)
        data = bytearray(" ".join(changed).encode(rng.choice(["utf-8", "utf-16"])))
        if rng.random() < 0.3:
            data[rng.randrange(len(data))] = rng.randrange(256)
        with contextlib.suppress(UserError):
            loaded += bool(load(tmp_path, bytes(data)).fingerprint)
    assert 50 < loaded < 1000
