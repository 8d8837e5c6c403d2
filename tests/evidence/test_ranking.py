import numpy as np
import pytest
from report_size import LIMIT, results
from tables import summary_of

from sqrtbench.evidence.ranking import rank
from sqrtbench.evidence.recommendation import recommend
from sqrtbench.evidence.standings import SHIFT_SECONDS, standings
from sqrtbench.evidence.summary import summarize

TRIALS = 300


def draw(rng, factors, n_datasets=8, spread=0.3):
    """Datasets differ in difficulty and in which solver they suit; their cases differ less."""
    sizes = rng.integers(2, 7, n_datasets)
    difficulty = rng.normal(0, 1, n_datasets).repeat(sizes)
    seconds = {
        solver: 0.02
        * factor
        * np.exp(difficulty + rng.normal(0, spread, n_datasets).repeat(sizes))
        * rng.lognormal(0, 0.1, sizes.sum())
        for solver, factor in factors.items()
    }
    return summary_of(seconds, np.arange(n_datasets).repeat(sizes))


def test_intervals_cover_the_truth_with_eight_datasets():
    rng, covered = np.random.default_rng(0), []
    for _ in range(TRIALS):
        ranking = rank(standings(draw(rng, {"a": 1, "b": 5}), 1e-6)).set_index("solver")
        row = ranking.loc["b"]
        covered.append(
            (row.seconds_low < 0.1 < row.seconds_high, row.ratio_low < 5 < row.ratio_high)
        )
    assert all(0.9 <= share <= 0.99 for share in np.mean(covered, axis=0))


@pytest.mark.slow
def test_intervals_of_the_share_solved_cover_the_truth():
    rng, covered = np.random.default_rng(1), []
    for _ in range(TRIALS):
        solved = rng.random(48) < rng.beta(3, 2, 8).repeat(6)
        summary = summary_of({"a": np.where(solved, 1, LIMIT)}, np.arange(8).repeat(6))
        row = rank(standings(summary, 1e-6)).iloc[0]
        covered.append(row.share_low < 0.6 < row.share_high)
    assert 0.9 <= np.mean(covered) <= 0.99


@pytest.mark.slow
def test_two_copies_are_tied():
    rng = np.random.default_rng(2)
    advice = [recommend(draw(rng, {"a": 1, "b": 1}, spread=0.05), 1e-6) for _ in range(100)]
    assert np.mean([a.verdict == "tied" and len(a.tied_with) == 1 for a in advice]) >= 0.9


@pytest.mark.slow
def test_a_solver_twice_as_fast_is_named():
    rng, factors = np.random.default_rng(3), {"a": 2, "fast": 1, "c": 2, "d": 2}
    advice = [recommend(draw(rng, factors, spread=0.2), 1e-6) for _ in range(100)]
    assert np.mean([(a.solver, a.verdict) == ("fast", "clear") for a in advice]) >= 0.95


def test_a_failure_counts_as_the_limit_and_a_skip_never_makes_a_default():
    seconds = {"skips": [0.001, np.nan], "fails": [0.001, LIMIT], "steady": [0.01, 0.5]}
    summary = summary_of(seconds, ["x", "y"])
    assert recommend(summary, 1e-6).solver == "steady"
    ranking = rank(standings(summary, 1e-6)).set_index("solver")
    charged = np.sqrt((0.001 + SHIFT_SECONDS) * (LIMIT + SHIFT_SECONDS)) - SHIFT_SECONDS
    assert ranking["is_leader"].idxmax() == "steady"
    assert ranking.loc["fails", "ratio"] == pytest.approx(
        charged / ranking.loc["steady", "seconds"]
    )
    assert ranking.loc["skips", "ratio"] == pytest.approx(0.1)
    assert ranking.loc[["skips", "fails"], "seconds"].isna().all()
    assert ranking.loc[["steady", "fails"], "worst"].tolist() == pytest.approx([10, 20])


def test_a_profile_counts_only_solved_cases():
    field = standings(summary_of({"a": [1, 4, LIMIT], "b": [2, 1, LIMIT]}, list("xyz")), 1e-6)
    factors, shares = field.profile()["a"]
    assert factors[:-1] == [1, 1, 1, 4, 4]
    assert shares == pytest.approx(np.array([0, 0, 1, 1, 2, 2]) / 3)


@pytest.mark.parametrize(
    ("seconds", "datasets"),
    [
        ({"a": 1, "b": 5}, "xxx"),
        ({"a": LIMIT, "b": LIMIT}, "xyz"),
        ({"a": [1, 9, 1], "b": [4, 1, 4]}, "xyz"),
    ],
)
def test_thin_evidence_is_called_thin(seconds, datasets):
    assert recommend(summary_of(seconds, list(datasets)), 1e-6).verdict == "not enough evidence"


def test_a_rule_is_found_where_shape_decides_and_is_not_trusted_on_noise():
    wide = np.arange(12) % 3 == 0
    shapes = {"n_features": np.where(wide, 5000, 50)}
    seconds = {"tall": np.where(wide, 1, 0.1), "wide": np.where(wide, 0.1, 1)}
    advice = recommend(summary_of(seconds, range(12), **shapes), 1e-6)
    assert (advice.solver, len(advice.losses)) == ("tall", 4)
    assert str(advice.rule) == "if p/n > 1, use wide; else use tall"
    assert advice.rule.regret == pytest.approx(1)
    assert advice.rule.default_regret == pytest.approx(10 ** (1 / 3), rel=0.01)

    rng = np.random.default_rng(0)
    noise = {solver: rng.lognormal(-3, 1, 12) for solver in "abc"}
    rule = recommend(
        summary_of(noise, range(12), n_features=10 ** rng.uniform(1, 5, 12)), 1e-6
    ).rule
    assert len(rule.branches) <= 3
    assert rule.regret > 1.5


def test_time_to_tolerance_is_the_median_first_crossing():
    table = results(["a"], ["x"], repetitions=3, points=11)
    table["time"] = (table["stop_val"] + 1.0) * (table["idx_rep"] + 1) / 2
    table["objective_suboptimality"] *= 0.99
    rows = summarize(table).query("penalty == 'lasso'")
    assert rows["seconds"].tolist() == [4, 7, 10]
    assert rows["slowest"].tolist() == [6, LIMIT, LIMIT]
