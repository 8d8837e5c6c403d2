"""A solver that was stopped has a lower bound, and no time."""

import json

import numpy as np
import pytest
from commands import invoke, outcomes
from tables import table_of

from sqrtbench.evidence.pairs import compare, ratios
from sqrtbench.evidence.ranking import rank, ranking_cells
from sqrtbench.evidence.recommendation import recommend
from sqrtbench.evidence.standings import standings
from sqrtbench.evidence.summary import summarize
from sqrtbench.evidence.table import write_results


def summary(seconds, n_datasets=6, cutoff=20):
    return summarize(table_of(seconds, range(n_datasets), cutoff, noise=0), [1e-6])


def test_it_is_shown_as_over_its_moment_and_never_as_a_time(tmp_path):
    table = table_of({"fast": 0.01, "slow": 3.0}, "abc", 20, noise=0)
    write_results(table, tmp_path / "results.parquet")
    printed = invoke("report", tmp_path, "--figures", "svg")
    (row,) = (line.split() for line in printed.splitlines() if line.startswith("  slow"))
    assert " ".join(row[2:10]) == "0 of 3 (3 stopped) – over 21×"
    assert "Default to fast: it is over 21× as fast as slow (95% interval from" in printed
    slow = outcomes(tmp_path).loc["slow"]
    assert set(zip(slow["status"], slow["behind"], strict=True)) == {("behind", "over 21×")}
    assert slow.filter(regex="^seconds|est$").isna().all(axis=None)
    pictures = ("ranking-1e-6", "heat-map-lasso-1e-6", "head-to-head-lasso-slow-fast")
    for name in ("ranking.md", "report.html", *(f"figures/{name}.svg" for name in pictures)):
        assert "over 21×" in (tmp_path / name).read_text(), name
    assert r"over 21$\times$" in (tmp_path / "ranking.tex").read_text()
    assert json.loads(invoke("recommend", tmp_path, "--json"))["margin_sign"] == ">"


@pytest.mark.parametrize(
    ("stopped_after", "claim"),
    [(5.0, "over 500×"), (0.0799, "over 7.9×"), (0.009, "stopped early")],
)
def test_all_the_time_that_it_ran_is_claimed_and_no_more(stopped_after, claim):
    table = table_of({"fast": 0.01, "slow": 3.0}, "a", 20, noise=0)
    found = summarize(table.assign(stopped_after=stopped_after), [1e-6])
    assert found["behind"].tolist() == ["", claim]
    ranking = rank(standings(found, 1e-6))
    assert ranking["solver"].tolist() == ["fast", "slow"]
    bound = stopped_after / 0.01 if claim.startswith("over") else np.nan
    assert ranking["ratio"][1] == pytest.approx(bound, nan_ok=True)


def test_a_default_is_never_chosen_for_being_stopped_skipping_or_failing():
    late = {"finishes": -0.025, "a-cut": 1.0, "a-skip": np.nan, "a-stall": np.inf}
    found = summary(
        {"best": 0.001} | {name: [0.002] * 3 + [time] * 3 for name, time in late.items()}
    )
    assert recommend(found, 1e-6, list(late)).solver == "finishes"
    ranking = rank(standings(found, 1e-6)).set_index("solver")
    # The limit is 10,000 times the best, and a miss is charged 1,000.
    assert ranking.loc["a-stall", "ratio"] == pytest.approx(np.sqrt(2 * 1000), rel=0.05)
    assert ranking["sign"].to_dict() == dict.fromkeys(ranking.index, "") | {
        "a-stall": ">",
        "a-cut": ">",
    }


def test_stopped_failed_and_not_applying_are_counted_apart():
    field = standings(summary({"best": 0.001, "b": [0.002, 1.0, 1.0, np.inf, np.nan, 0.003]}), 1e-6)
    cells = ranking_cells(field, {"best": "ours", "b": "peer"})
    assert [row[2] for row in cells[1:]] == [
        "6 of 6",
        "2 of 6 (2 stopped, 1 failed, 1 does not apply)",
    ]


def test_one_that_is_quick_where_it_applies_ranks_above_those_that_were_stopped():
    seconds = {"best": 0.001, "dense": [0.002] * 9 + [np.nan] * 4, "cut": [0.004] + [1.0] * 12}
    ranking = rank(standings(summary(seconds, 13, cutoff=6), 1e-6))
    assert ranking["solver"].tolist() == ["best", "dense", "cut"]
    assert ranking["ratio"][1] == pytest.approx(2)


def test_two_stopped_solvers_have_no_ratio_and_no_margin():
    found = summary({"best": 0.001, "a": 1.0, "b": 9.0})
    found.loc[found["solver"] == "b", "at_least"] *= 1.63
    assert np.isnan(compare(standings(found, 1e-6, solvers=["a", "b"])).ratio[[0, 1], [1, 0]]).all()
    advice = recommend(found, 1e-6, ["a", "b"])
    assert (advice.verdict, advice.margin, advice.margin_interval) == (
        "not enough evidence",
        None,
        None,
    )


@pytest.mark.parametrize("seed", range(20))
def test_every_bound_is_true_and_the_rows_follow_their_figures(seed):
    rng = np.random.default_rng(seed)
    seconds = {name: 0.01 * rng.lognormal(rng.uniform(0, 2), 1, 8) for name in "abcde"}
    seconds["e"][rng.random(8) < 0.3] = np.nan
    cut, whole = (standings(summary(seconds, 8, cutoff), 1e-6) for cutoff in (8, np.nan))
    # The made-up moments are 5% past the cutoff, which some solves would not have reached.
    shown, truth = compare(cut), compare(whole).ratio
    assert not (shown.ratio > 1.05 * truth).any()
    is_value = np.isfinite(shown.ratio) & ~shown.is_bound
    assert shown.ratio[is_value] == pytest.approx(truth[is_value])
    ranking = rank(cut)
    assert ranking.query("sign == ''")["ratio"].dropna().is_monotonic_increasing
    places = cut.seconds.columns.get_indexer(ranking["solver"])
    for row, place in enumerate(places):
        assert not (cut.behind[:, place].any() and (shown.least[place, places[row:]] > 1).any())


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
        pairs = ~np.eye(3, dtype=bool)
        assert (ratios(cut).low <= ratios(whole).low * (1 + 1e-9))[pairs].all()
        assert (ratios(cut).high >= ratios(whole).high * (1 - 1e-9))[pairs].all()


def test_a_leader_that_was_stopped_on_a_case_says_so():
    advice = recommend(summary({"a": [0.001] * 11 + [5.0], "b": 0.01}, 12), 1e-6)
    # Counted as a miss, that case is 1,000 times the other's time, and each of the rest a tenth.
    assert (advice.margin_sign, advice.margin) == (">", pytest.approx(10 ** (8 / 12), rel=0.05))
    assert "it is over 4.4× as fast as b" in advice.sentence
    assert [(loss.winner, loss.how) for loss in advice.losses] == [("b", "is over 21× as fast")]
