"""The page, in headless Chromium."""

import re

import pytest

from pubteam_rl import Chance, End, Move, VisibilityGame, load_game, show, train, view
from pubteam_rl.reporting.viewer import page as page_module
from tests.reporting.made_up_runs import listed_rows, write_run
from tests.solving import solve

EVERY_SIXTH_NODE = "for (let id = 0; id in data.nodes; id += 6) { location.hash = id; draw(); }"
HOSTILE = ["</script><b>", "<!--<script>$js<img src=//example.invalid/x onerror=alert(1)>"]


@pytest.fixture(scope="module")
def leduc(tmp_path_factory):
    folder, game = tmp_path_factory.mktemp("leduc"), load_game("leduc")
    quiet = {"train.iterations": 30, "wandb.mode": "disabled", "baseline.seconds": 0}
    run = train(game, "cfr", quiet, folder)
    held, total = view(game, run.strategy, folder / "page.html", folder)
    assert held == total
    return game, run, folder / "page.html"


def click(page, move):
    before = page.locator("#line .turn").count()
    page.locator("#moves button").nth(move).click()
    page.locator("#line .turn").nth(before).wait_for()


def numbers(page):
    """Return the page's figures in the order in which `show` prints them."""
    texts = page.locator("#numbers").all_inner_texts()
    mover = re.search(r"\d+", page.inner_text("#decision h2"))[0]
    texts += page.locator(f'#beliefs [data-seat]:not([data-seat="{mover}"])').all_inner_texts()
    texts += page.locator("#prescriptions").all_inner_texts()
    return re.findall(r"\d\.\d{3}", " ".join(texts))


@pytest.mark.slow
def test_clicks_lead_to_the_numbers_of_show(leduc, visit):
    game, run, path = leduc
    assert path.stat().st_size < 5e6
    page = visit(path)
    for move, history in [(None, ""), (0, "c"), (1, "cr"), (1, "crc"), (1, None), (1, "crcc/1/")]:
        if move is not None:
            click(page, move)
        if history is not None:
            assert page.text_content("#history") == history
            assert numbers(page) == re.findall(r"\d\.\d{3}", show(game, run.strategy, history))
    page.locator("#line .who").nth(1).click()
    page.locator("#history", has_text=re.compile("^c$")).wait_for()
    page.go_back()
    page.locator("#history", has_text="crcc/1/").wait_for()
    assert f"{run.figures['team_value']:.5f}" in page.inner_text("#figures")
    assert page.locator("#curves polyline").count() >= 4
    assert "train.iterations" in page.text_content("#settings")
    page.evaluate(EVERY_SIXTH_NODE)  # of every kind, and the console must stay clean
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.slow
def test_a_large_game_holds_its_likeliest_lines(leduc, visit, tmp_path, monkeypatch):
    game, run, path = leduc
    monkeypatch.setattr(page_module, "MAX_BYTES", 40_000)
    held, total = view(game, run.strategy, tmp_path / "cut.html")
    assert (tmp_path / "cut.html").stat().st_size <= 40_000
    chances = "Object.values(data.nodes).map(node => node.chance).sort((a, b) => b - a)"
    likeliest = visit(path).evaluate(chances)[:held]
    page = visit(tmp_path / "cut.html")
    assert page.evaluate(chances) == likeliest
    assert f"{held} of {total:,} public nodes" in page.inner_text("#cut")


def page_of(visit, folder, game, algo, settings=None):
    run = train(game, algo, {"wandb.mode": "disabled"} | (settings or {}), folder)
    view(game, run.strategy, folder / "page.html", folder)
    return run, visit(folder / "page.html")


@pytest.mark.slow
def test_beliefs_stand_under_their_own_cards(visit, tmp_path):
    """A card cannot be dealt twice, so both beliefs follow from seat 1's own table."""
    game = load_game("openspiel", spec="kuhn_poker(players=3)")
    run, page = page_of(visit, tmp_path, game, "cfr", {"train.iterations": 3})

    def table():
        rows = [row.split("\t") for row in page.locator("#numbers tr").all_inner_texts()[1:]]
        return {row[0]: [float(cell) for cell in row[1:]] for row in rows}

    def bars(seat):
        parts = (page.locator(f'[data-seat="{seat}"] .{kind}') for kind in ("state", "belief"))
        names, beliefs = (part.all_inner_texts() for part in parts)
        return dict(zip(names, map(float, beliefs), strict=True))

    click(page, 0)
    passes = {name: row[1] for name, row in table().items()}
    assert sorted(bars(2)) == ["0pp", "1pp", "2pp", "3pp"]  # it has yet to move
    click(page, 0)
    first = {name: chance / sum(passes.values()) for name, chance in passes.items()}
    assert bars(1) == pytest.approx(first, abs=0.002)
    assert bars(2) == pytest.approx({n + "p": (1 - p) / 3 for n, p in first.items()}, abs=0.002)
    assert bars(2) == {name: row[0] for name, row in table().items()}
    shown = show(game, run.strategy, "Pass/Pass")
    assert all(f"  {name}  {belief:.3f}" in shown for name, belief in bars(1).items())


CLIPPED = """[...document.querySelectorAll("svg text")].filter((text) => {
  const [box, frame] = [text.getBBox(), text.ownerSVGElement.viewBox.baseVal];
  return box.x < 0 || box.y < 0 || box.x + box.width > frame.width;
}).map((text) => text.textContent)"""


@pytest.mark.slow
def test_a_solved_games_axis_is_whole_and_suits_the_payoffs(visit, tmp_path):
    _, page = page_of(visit, tmp_path, load_game("kuhn", adversary=2), "lp")
    labels = page.locator("#curves svg").first.locator(".up").all_text_contents()
    assert max(map(len, labels)) <= 5
    assert float(labels[0]) < -1 / 24 - 0.01 < -1 / 24 + 0.01 < float(labels[-1])
    heights = page.locator("#curves svg").first.locator("circle")
    assert len({round(float(dot.get_attribute("cy")), 3) for dot in heights.all()}) == 1
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 700})
        assert page.evaluate(CLIPPED) == []


@pytest.mark.slow
@pytest.mark.parametrize(("offset", "step"), [(1000, 1), (1e9, 0.01), (0, 1e-9), (1, 1e-6)])
def test_tiles_have_the_digits_that_tell_them_apart(offset, step, visit, tmp_path):
    def rules(history):
        if len(history) == 3:
            won = offset + step * (history[0] - (history[1] == "worse"))
            return End([won, 0, -won])
        moves = Chance([-1, 0, 1], [0]), Move(0, ["better", "worse"]), Move(2, "ab")
        return moves[len(history)]

    _, page = page_of(visit, tmp_path, VisibilityGame(rules, 3).against(2), "lp")
    values = [float(text[3:]) for text in page.locator("#range small").all_inner_texts()]
    assert [(value - offset) / step for value in values] == pytest.approx([-1, 0, 1], abs=0.01)
    assert page.evaluate(CLIPPED) == []


@pytest.mark.slow
def test_bounds_are_rounded_outwards_in_the_terminals_words(leduc, visit, tmp_path):
    game, run, _ = leduc
    closing = {"lower_bound": 0.123459, "upper_bound": 0.654321, "exploitability": 0.265431}
    *rows, last = listed_rows(method="dual")
    write_run(tmp_path, [*rows, last | closing], "g")
    view(game, run.strategy, tmp_path / "page.html", tmp_path)
    page = visit(tmp_path / "page.html")
    assert page.locator("#figures dd").all_text_contents()[1:5] == [
        "0.12345",
        "0.65433 (proven by multipliers on the team's joint plans)",
        "0.26544 (at most)",
        "0.49876 to 0.50123",
    ]
    assert "TMECor at least" in page.inner_text("#curves")
    gaps = page.locator("#curves svg").last
    names = ["exploitability, at most (logarithmic)", "iterations (logarithmic)"]
    assert gaps.locator(".axis").all_text_contents() == names
    assert gaps.locator(".up").all_text_contents() == ["0.001", "0.01", "0.1", "1"]


def hostile(history):
    """The flag game: a scout signals a place to a digger, past a guard."""
    if len(history) == 4:
        won = history[0] == history[3] != history[2]
        return End([won / 2, won / 2, -won])
    moves = Chance(HOSTILE, [0]), Move(0, HOSTILE), Move(2, HOSTILE, []), Move(1, HOSTILE)
    return moves[len(history)]


@pytest.mark.slow
def test_labels_stay_text_and_a_plan_shows_the_coordination(visit, tmp_path):
    game = VisibilityGame(hostile, 3).against(2, title=HOSTILE[0])
    view(game, solve(game)[0], tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    assert page.locator("#range .tile b").all_text_contents() == HOSTILE
    assert HOSTILE[0] in page.inner_text("#subtitle")
    assert page.locator("img, #numbers b, header b").count() == 0

    def tiles():
        return [bar.get_attribute("title") for bar in page.locator("#range .mix").all()]

    assert all("50.0%" in tile for tile in tiles())
    page.locator("#plans button").first.click()
    treasure = tiles().index(f"{HOSTILE[0]} 100.0%")  # the place for which the first flag is waved
    click(page, 0)
    click(page, 0)
    assert tiles() == [f"{HOSTILE[treasure]} 100.0%"]
