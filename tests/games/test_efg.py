import re
from fractions import Fraction

import pyspiel
import pytest

from pubteam_rl import End, Move, UserError, VisibilityGame, load_game
from pubteam_rl.games.formats.efg_reader import parse_efg
from pubteam_rl.games.formats.efg_writer import format_efg
from pubteam_rl.storage.stored_games import stored_game
from tests.games.samples import BLUFF, CIRCLE, HEAD, guessing
from tests.solving import solve

TWO_DRAWS = HEAD + 'c "" 1 { "a" 1/3 "b" 2/3 } 0 t "" 0\nc "" 1 { %s } 0 t "" 0 t "" 0'
UNNAMED_FIRST = (
    HEAD
    + 'c "" 1 { "a" 1/3 "b" 1/3 "c" 1/3 } 0\n'
    + "".join(
        f'p "" 1 1 {{ {names} }} 0 t "" 0 t "" 0\n' for names in ('"" ""', '"x" "y"', '"y" "x"')
    )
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


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_labels_are_read_back_unchanged(tmp_path, newline):
    labels = ['say "no"', "C:\\dir\\", '\\"', "two\nlines\n", "a\rb\r\n", "\t{ $x$, } \u2028", "表"]
    written = VisibilityGame(lambda history: End([0, 0]) if history else Move(0, labels), 2)
    game = load(tmp_path, format_efg(written.extensive, labels[1]).replace("\n", newline))
    assert [game.action_label(0, 0, action) for action in range(len(labels))] == labels


@pytest.mark.parametrize(("win", "lose"), [(1e-20, 3e-21), (1e9 + 1e-6, 1e9), (1e14 / 3, 2**-30)])
@pytest.mark.parametrize("odds", [(1 / 3, 2 / 3), (1e-15, 1 - 1e-15), (2**-0.5, 1 - 2**-0.5)])
def test_numbers_are_read_back_in_any_units(win, lose, odds):
    game = guessing(win, lose, odds).extensive
    text = format_efg(game)
    again = parse_efg(text)
    for leaf, payoffs in game.payoffs.items():
        assert again.payoffs[leaf] == pytest.approx(payoffs, rel=0, abs=1e-13 * (win - lose))
    assert again.chance == pytest.approx(game.chance, rel=1e-15, abs=0)
    assert sum(map(Fraction, re.search(r'"H" (\S+) "T" (\S+) }', text).groups())) == 1
    assert pyspiel.load_efg_game(text).max_utility() == pytest.approx(win, rel=1e-15, abs=0)


def test_rounding_dust_is_written_as_zero():
    moves = 'p "" 1 1 { "a" "b" } 0 t "" 1 "" { 1e-17 -1e-17 } t "" 2 "" { 1 -1 }'
    assert "{ 0 0 }" in format_efg(parse_efg(HEAD + moves))


FOREIGN = [("cp932", "表 裏"), ("gbk", "左边 右边"), ("cp1251", "да нет"), ("euc-kr", "앞면 뒷면")]


def with_labels(words):
    actions = " ".join(f'"{word}"' for word in words.split())
    return HEAD + f'p "" 1 1 {{ {actions} }} 0 t "" 1 {{ 1 -1 }} t "" 0\n'


def labels_of(game):
    return f"{game.action_label(0, 0, 0)} {game.action_label(0, 0, 1)}"


@pytest.mark.parametrize(("encoding", "words"), FOREIGN)
def test_another_scripts_code_page_must_be_named(tmp_path, encoding, words):
    with pytest.raises(UserError, match=r"line 2.*game\.encoding"):
        load(tmp_path, with_labels(words).encode(encoding))
    game = load_game("efg", path=tmp_path / "game.efg", encoding=encoding)
    assert labels_of(game) == labels_of(load_game(**game.settings)) == words


@pytest.mark.parametrize("words", ["à été", "«été» ¿sí?", "£5 ½", "ação größe", "pää €½"])
def test_western_text_is_read_with_a_warning(tmp_path, words, caplog):
    assert labels_of(load(tmp_path, with_labels(words).encode("cp1252"))) == words
    assert "game.encoding" in caplog.text


def test_settings_stored_without_an_encoding_still_open(tmp_path):
    (path := tmp_path / "game.efg").write_bytes(with_labels("да нет").encode("cp1251"))
    stored = stored_game({"name": "efg", "path": str(path), "adversary": [1]}, False, "a run")
    assert solve(stored)[1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("encoding", "cause"), [("klingon", "must be"), ("hex", "must be"), ("utf-8", "on line 2")]
)
def test_a_wrong_encoding_is_refused(tmp_path, encoding, cause):
    (path := tmp_path / "game.efg").write_bytes(with_labels("да нет").encode("cp1251"))
    with pytest.raises(UserError, match=cause):
        load_game("efg", path=path, encoding=encoding)


@pytest.mark.parametrize("actions", ['"call" "fold"', '"" ""'])
def test_actions_may_be_repeated_or_left_unnamed(tmp_path, actions):
    game = load(tmp_path, BLUFF.replace('p "" 2 1 0', f'p "" 2 1 {{ {actions} }} 0'))
    assert solve(game)[1] == pytest.approx(1 / 3)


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
        (BLUFF.replace("2 1 0", '2 1 { "fold" "call" } 0'), "line 12: .* the actions"),
        (BLUFF.replace("2 1 0", '2 1 { "call" "raise" } 0'), "line 12: .* the actions"),
        (BLUFF.replace("2 1 0", '2 1 { "" } 0'), "line 12: .* the actions"),
        (UNNAMED_FIRST, "line 5: .* the actions"),
        (TWO_DRAWS % '"a" 2/3 "b" 1/3', "line 3: .* the odds"),
        (TWO_DRAWS % '"b" 1/3 "a" 2/3', "line 3: .* the actions"),
        (BLUFF.replace("3 -3", "3e15 -3"), "line 8: .* between -1e15 and 1e15"),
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
