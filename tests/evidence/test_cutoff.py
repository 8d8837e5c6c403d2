"""A solver that was stopped for being far behind has a lower bound, and no time."""

import json

import numpy as np
import pytest
from commands import invoke, outcomes
from tables import table_of

from sqrtbench.evidence.ranking import rank, ratios
from sqrtbench.evidence.recommendation import recommend
from sqrtbench.evidence.standings import standings
from sqrtbench.evidence.summary import summarize
from sqrtbench.evidence.table import write_results


def summary(seconds, n_datasets=6, cutoff=20):
    return summarize(table_of(seconds, range(n_datasets), cutoff, noise=0), [1e-6])


def test_it_is_shown_as_over_the_cutoff_and_never_as_a_time(tmp_path):
    table = table_of({"fast": 0.01, "slow": 3.0}, "abc", 20, noise=0)
    write_results(table, tmp_path / "results.parquet")
    printed = invoke("report", tmp_path, "--figures", "svg")
    (row,) = (line.split() for line in printed.splitlines() if line.startswith("  slow"))
    assert row[2:6] == ["0/3", "–", "over", "20×"]
    assert "Default to fast: it is over 20× as fast as slow (95% interval from" in printed
    slow = outcomes(tmp_path).loc["slow"]
    assert set(zip(slow["status"], slow["behind"], strict=True)) == {("behind", "over 20×")}
    assert slow.filter(regex="^seconds|est$").isna().all(axis=None)
    pictures = ("ranking-1e-6", "heat-map-lasso-1e-6", "head-to-head-lasso-slow-fast")
    for name in ("ranking.md", "report.html", *(f"figures/{name}.svg" for name in pictures)):
        assert "over 20×" in (tmp_path / name).read_text(), name
    assert r"over 20$\times$" in (tmp_path / "ranking.tex").read_text()
    assert json.loads(invoke("recommend", tmp_path, "--json"))["margin_sign"] == ">"


@pytest.mark.parametrize(
    ("stopped_after", "claim"), [(5.0, "over 20×"), (0.0799, "over 7.9×"), (0.009, "stopped early")]
)
def test_no_more_is_claimed_than_the_cutoff_and_the_time_that_it_ran(stopped_after, claim):
    table = table_of({"fast": 0.01, "slow": 3.0}, "a", 20, noise=0)
    found = summarize(table.assign(stopped_after=stopped_after), [1e-6])
    assert found["behind"].tolist() == ["", claim]
    ranking = rank(standings(found, 1e-6))
    assert ranking["solver"].tolist() == ["fast", "slow"]
    assert ranking["ratio"][1] == pytest.approx(min(20, stopped_after / 0.01))


def test_finishing_late_ranks_above_being_stopped_and_that_above_skipping_or_failing():
    late = {"finishes": -0.025, "cut": 1.0, "a-skip": np.nan, "a-stall": np.inf}
    found = summary(
        {"best": 0.001} | {name: [0.002] * 3 + [time] * 3 for name, time in late.items()}
    )
    ranking = rank(standings(found, 1e-6))
    assert ranking["solver"].tolist() == ["best", "finishes", "cut", "a-skip", "a-stall"]
    # The limit is 10,000 times the best, and a miss is charged 1,000.
    assert ranking["ratio"][3] == pytest.approx(np.sqrt(2 * 1000), rel=0.05)


def test_no_verdict_favours_a_solver_on_the_strength_of_its_stopped_cases():
    found = summary({"best": 0.001, "cut": 5.0, "late": -0.1, "stalls": np.inf, "too": 9.0})
    for rival in ("late", "stalls", "too"):
        advice = recommend(found, 1e-6, ["cut", rival])
        assert advice.verdict == "not enough evidence"
        assert advice.solver != "cut"
    assert recommend(found, 1e-6).verdict == "clear"


def test_no_margin_is_claimed_where_a_lower_bound_leaves_the_order_open():
    found = summary({"best": 0.001, "cut": 5.0, "fails": [0.002] + [np.inf] * 5})
    advice = recommend(found, 1e-6, ["cut", "fails"])
    assert advice.verdict == "not enough evidence"
    assert "it is not known to be faster than cut" in advice.sentence


def test_an_interval_under_the_cut_holds_the_interval_without_it():
    rng = np.random.default_rng(0)
    for _ in range(5):
        seconds = {name: 0.02 * rng.lognormal(0, 1.3, 8) for name in "abc"}
        cut, whole = (standings(summary(seconds, 8, cutoff), 1e-6) for cutoff in (3, np.nan))
        assert cut.behind.any()
        assert (ratios(cut).low <= ratios(whole).low * (1 + 1e-9)).all()
        assert (ratios(cut).high >= ratios(whole).high * (1 - 1e-9)).all()


def test_a_leader_that_was_stopped_on_a_case_says_so():
    advice = recommend(summary({"a": [0.001] * 11 + [5.0], "b": 0.01}, 12), 1e-6)
    # Counted as a miss, that case is 1,000 times the other's time, and each of the rest a tenth.
    assert (advice.margin_sign, advice.margin) == (">", pytest.approx(10 ** (8 / 12), rel=0.05))
    assert "it is over 4.4× as fast as b" in advice.sentence
    assert [(loss.winner, loss.how) for loss in advice.losses] == [("b", "is over 20× as fast")]
