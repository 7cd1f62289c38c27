import re

from tests.commands import run


def figures(example, folder):
    printed = run(f"examples/{example}.py", cwd=folder).stdout
    return [float(number) for number in re.findall(r"-?\d+\.\d+", printed)]


def test_bring_a_game(tmp_path):
    exact, learned, uncoordinated = figures("bring_a_game", tmp_path)
    assert exact == 0.5
    assert learned > 0.49
    assert uncoordinated < 0.4


def test_add_a_learner(tmp_path):
    first, last = figures("add_a_learner", tmp_path)
    assert last < first / 2
