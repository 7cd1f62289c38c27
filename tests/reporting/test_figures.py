"""Each kind of row, as text, as a picture and in a sweep's report."""

import csv
import re
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.text import Text

from pubteam_rl.policies.prescriptions import Reading
from pubteam_rl.reporting import numerals, plots
from pubteam_rl.reporting.curves import draw_curves
from pubteam_rl.reporting.prescription_plot import draw_reading
from pubteam_rl.reporting.progress import Progress
from pubteam_rl.reporting.series import gap_key
from pubteam_rl.reporting.summary import headline, summary
from pubteam_rl.reporting.sweep_report import write_report
from pubteam_rl.training.config import default_settings, merged, parse_run
from pubteam_rl.training.reporters import RunInfo
from tests.reporting.made_up_runs import listed_rows, simulated_rows, write_run

MARKUP = r"_$\frac{a$ <b>|*"


@pytest.fixture
def drawn(monkeypatch):
    """The figures that have been saved."""
    figures, save = [], plots.save
    monkeypatch.setattr(plots, "save", lambda *given: (figures.append(given[0]), save(*given)))
    monkeypatch.setitem(matplotlib.rcParams, "text.usetex", True)
    return figures


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


@pytest.mark.parametrize(
    ("scale", "offset", "lower", "gap"),
    [
        (1, 0, "0.49500000", "0.00500000"),
        (1e-12, 0, "4.9500e-13", "5.0000e-15"),
        (1, 1e12, "1000000000000.495", "0.00500000"),
        (2e-9, 1, "1.000000000990", "1.0000e-11"),
    ],
)
def test_the_summary_keeps_the_digits_that_matter(scale, offset, lower, gap):
    lines = summary(listed_rows(scale, offset)[-1]).splitlines()
    assert [lines[1].split()[-1], lines[3].split()[-1]] == [lower, gap]


def test_a_band_is_rounded_outwards():
    assert numerals.band(0.16239, 0.17181, 4) == "0.1623 to 0.1719"
    assert numerals.band(-1.2341e-9, 0.0, 4) == "-1.24e-09 to 0.00e+00"


def test_no_written_bound_is_tighter_than_the_proven_one():
    rng = np.random.default_rng(0)
    for scale in 10.0 ** rng.integers(-12, 9, 300):
        lower, upper = sorted((scale * rng.normal(size=2)).tolist())
        gap = (upper - lower) / 2
        row = listed_rows(method="dual")[-1] | {"team_value": lower + gap, "exploitability": gap}
        row |= {"lower_bound": lower, "upper_bound": upper}
        for text in ("".join(summary(row).splitlines()[1:4]), headline(row)):
            low, high, most = map(float, re.findall(r"-?\d[\d.]*(?:e[-+]\d+)?", text))
            assert lower - gap / 5 < low <= lower
            assert upper <= high < upper + gap / 5
            assert gap <= most < 1.2 * gap
            assert "at most" in text


def test_a_reports_bounds_are_rounded_outwards(drawn, tmp_path):
    figures = {"lower_bound": 0.123459, "upper_bound": 0.654321, "exploitability": 0.2611}
    write_run(tmp_path / "0", [listed_rows(method="dual")[-1] | figures], "g")
    assert "| 0.12345 | 0.65433 | at most 0.27 |" in write_report([tmp_path], tmp_path)


@pytest.mark.parametrize(("method", "proof"), [("dual", "multipliers"), ("new", "'new'")])
def test_the_summary_says_how_a_bound_was_proven(method, proof):
    lines = summary(listed_rows(method=method)[-1]).splitlines()
    assert proof in lines[2]
    assert lines[4].endswith("0.49876000 to 0.50123000")


def test_a_learned_responses_exact_value_is_no_bound():
    text = summary(listed_rows()[-1] | {"learned_response_value": 0.25})
    assert text.endswith("learned response  0.25000000  (not a bound)")


def test_an_estimate_has_its_error_and_is_never_called_a_bound():
    first, *_, closing = simulated_rows()
    assert "response" not in summary(first)
    assert "against a response         -0.500 ± 0.040" in summary(closing)
    assert "bound" not in summary(closing)
    assert closing[gap_key(closing)] == 0.6


@pytest.mark.parametrize(
    ("rows", "ending"),
    [
        (listed_rows(), "bounds [0.4950, 0.5050], exploitability 0.005"),
        (simulated_rows(), "team value 0.010 ± 0.040, against uniform play 1.510 ± 0.040"),
    ],
)
@pytest.mark.parametrize("terminal", [False, True])
def test_progress_is_a_bar_only_on_a_terminal(rows, ending, terminal, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr("multiprocessing.parent_process", lambda: None)
    settings = merged(default_settings("kuhn", "cfr"), {"train": {"iterations": 100}})
    progress = Progress()
    progress.open(RunInfo("", settings, parse_run(settings), None, []))
    progress.start(0, 0.0)
    for row in rows:
        progress.record(row)
        progress.advance(row["iterations"], row["seconds"])
    progress.stop()
    printed = capsys.readouterr().err
    assert "\r100%|" in printed if terminal else printed == f"100%, 00:00 left, {ending}\n"


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-15, 0), (1, 1e12)])
def test_curves_fill_their_axes_in_any_units(scale, offset, drawn, tmp_path):
    draw_curves(tmp_path / "a.png", listed_rows(scale, offset, "dual"), MARKUP)
    values, gaps = drawn[0].axes
    assert np.ptp(values.get_ylim()) / scale == pytest.approx(0.3, rel=0.01)
    assert gaps.lines[0].get_ydata()[-1] / scale == pytest.approx(0.005)
    assert MARKUP in texts(drawn[0])
    assert any(text.startswith("TMECor") and " to " in text for text in texts(drawn[0]))


def test_curves_name_their_logarithmic_axes(drawn, tmp_path):
    draw_curves(tmp_path / "a.png", listed_rows(method="dual"), "")
    values, gaps = drawn[0].axes
    assert gaps.get_ylabel() == "exploitability, at most (logarithmic)"
    assert (gaps.get_xlabel(), values.get_ylabel()) == ("iterations (logarithmic)", "team payoff")


def test_curves_do_not_magnify_rounding(drawn, tmp_path):
    draw_curves(tmp_path / "a.png", listed_rows(1e-11, -1 / 24)[-1:], "")
    assert np.ptp(drawn[0].axes[0].get_ylim()) > 1e-5


def test_estimates_are_drawn_with_their_bands(drawn, tmp_path):
    draw_curves(tmp_path / "a.png", simulated_rows(), "")
    payoffs, uniform = drawn[0].axes
    assert payoffs.dataLim.intervaly == pytest.approx([-0.54, 1.04])
    assert uniform.dataLim.intervaly == pytest.approx([0.48, 1.55])
    assert not [text for text in texts(drawn[0]) if "bound" in text]


def test_a_prescriptions_picture_has_a_key_and_keeps_labels_as_text(drawn, tmp_path):
    beliefs, chances = {1: np.array([0.4, 0.6])}, np.eye(2)
    reading = Reading(
        MARKUP, 1, [MARKUP, "x" * 999], [[MARKUP, "\udcff\0a"]] * 2, beliefs, chances, []
    )
    draw_reading(tmp_path / "a.png", reading)
    assert texts(drawn[0].legends[0])[1:] == [f"action {MARKUP}", "action a", "the side's belief"]
    assert drawn[0].axes[1].get_yticklabels()[0].get_text() == MARKUP


def test_a_report_sets_bounds_and_estimates_apart(drawn, tmp_path):
    write_run(tmp_path / "0", listed_rows(method="dual"), MARKUP)
    for seed in (1, 2):
        write_run(tmp_path / str(seed), simulated_rows(seed / 10), "large", "nfsp", seed=seed)
    bounds, _, estimates, _ = write_report([tmp_path], tmp_path).split("\n\n")
    assert r"\_\$\\frac{a\$ \<b\>\|\*" in bounds
    assert "| 0.49876 to 0.50123 | cfr | 1 | 0.50100 | 0.49500 | 0.50500 |" in bounds
    assert "| nfsp | 2 | 0.160 ± 0.040 (sd 0.071) | 1.660 ± 0.040 (sd 0.071) |" in estimates
    assert "bound" not in estimates
    listed, simulated = csv.DictReader((tmp_path / "report.csv").read_text().splitlines())
    assert (listed["tmecor_value"], listed["tmecor_upper"]) == ("", "0.50123")
    assert (simulated["lower_bound_mean"], simulated["team_value_error"]) == ("", "0.04")
    assert any(MARKUP in text for text in texts(drawn[0]))
