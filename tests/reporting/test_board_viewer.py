"""The page of poker with a real deck, in headless Chromium."""

import re

import numpy as np
import pytest

from pubteam_rl import UserError, load_game, train, view
from pubteam_rl.policies.holdem import uniform_strategy
from pubteam_rl.policies.holdem_reading import read_ranges
from pubteam_rl.reporting.viewer import page as page_module
from tests.holdem_enumeration import random_strategy


def wait(page, history):
    page.locator("#history", has_text=re.compile(f"^{history}$")).wait_for()


def percents(text):
    return [float(number) / 100 for number in re.findall(r"([\d.]+)%", text)]


def tile(page, name):
    return percents(page.get_attribute(f'#range [title^="{name}:"]', "title"))


@pytest.mark.slow
def test_a_chosen_board_has_the_numbers_of_show(visit, tmp_path):
    game = load_game("rhode_island", ranks=4)
    settings = {"train.iterations": 3, "wandb.mode": "disabled", "evaluation.response_seconds": 0}
    run, strategy = train(game, "signal_cfr", settings, tmp_path), random_strategy(game, 8)
    held, total = view(game, strategy, tmp_path / "page.html", tmp_path, "KhJs")
    assert held == total
    page = visit(tmp_path / "page.html")
    for move, history in [(0, "c"), (1, "cr"), (1, "crc"), (1, "crcc/Kh:"), (0, "crcc/Kh:c")]:
        page.locator("#moves button").nth(move).click()
        wait(page, history)
    for history in ("crcc/Kh:cc", "crcc/Kh:ccc/Js:", "crcc/Kh:ccc/Js:c"):
        page.locator("#moves button").first.click()
        wait(page, history)
    page.get_by_label("Board card 2").select_option(label="Qh")
    wait(page, "crcc/Kh:ccc/Qh:c")
    reading = read_ranges(strategy, "crcc/Kh:ccc/Qh:c")
    for hand, names in enumerate(reading.infosets):
        assert tile(page, names.split()[-1]) == pytest.approx(reading.probabilities[hand], abs=0.01)
    assert percents(page.inner_text("#signals"))[1:] == pytest.approx(reading.signals, abs=0.01)
    signal = reading.signals.argmax()
    page.locator("#signals button").nth(signal + 1).click()
    page.get_by_text(f"follows signal {signal + 1} alone").wait_for()
    hand = np.nanargmax(reading.by_signal[signal, :, 0] * (reading.beliefs[1] > 0.05))
    name = reading.infosets[hand].split()[0]
    assert tile(page, name) == pytest.approx(reading.by_signal[signal, hand], abs=0.004)
    assert f"{run.figures['uniform_lower_bound']:.5f}" in page.inner_text("#figures")
    assert page.locator("#curves polyline").count() == 2
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.slow
def test_a_full_page_keeps_the_chosen_flop(visit, tmp_path, monkeypatch):
    game, path = load_game("flop_holdem", ranks=3), tmp_path / "page.html"
    strategy = random_strategy(game, 8)
    monkeypatch.setattr(page_module, "MAX_BYTES", 100_000)
    held, total = view(game, strategy, path, boards=["AhQhKc"])
    assert held < total
    assert path.stat().st_size <= 100_000
    page = visit(path)
    assert f"{held} of the {total} boards" in page.inner_text("#cut")
    page.evaluate("location.hash = 'AhQhKc/crcc/c'")
    wait(page, "crcc/AhQhKc:c")
    reading = read_ranges(strategy, "crcc/AhQhKc:c")
    overall = reading.beliefs[1] @ reading.probabilities
    assert percents(page.inner_text("#moves")) == pytest.approx(overall, abs=0.005)
    suited = [k for k, names in enumerate(reading.infosets) if re.match(r"A(.)K\1", names)]
    weights = reading.beliefs[1][suited] @ reading.probabilities[suited]
    assert tile(page, "AKs") == pytest.approx(weights / weights.sum(), abs=0.01)
    absent = page.evaluate(
        "DECK.slice(2).map(c => [0, 1, c]).filter(b => !locate(b, 1)).map(names)"
    )
    page.evaluate(f"location.hash = '{absent[0]}/ccc/'")
    page.get_by_text(f"--board {absent[0]}").wait_for()


@pytest.mark.parametrize("board", ["Ah", "AhAh", "2c3c", 7])
def test_a_bad_board_is_refused(board, tmp_path):
    game = load_game("rhode_island", ranks=2)
    with pytest.raises(UserError, match="cards"):
        view(game, uniform_strategy(game), tmp_path / "page.html", boards=[board])
