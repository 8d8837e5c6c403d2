"""Verdicts on made-up rounds, whose noise and truth are known."""

import numpy as np
import pandas as pd
import pytest
from report_size import results
from tables import summary_of, table_of

from sqrtbench.evidence.ranking import rank
from sqrtbench.evidence.recommendation import details, recommend
from sqrtbench.evidence.standings import standings
from sqrtbench.evidence.summary import summarize


def raced(rng, factors, luck, noise, n_cases=12, n_rounds=4):
    """Return a summary in which a process is lucky on all its cases at once."""
    parts = []
    for solver, factor in factors.items():
        logs = np.log(0.05 * np.asarray(factor)).reshape(-1, 1) + rng.normal(0, luck, n_rounds)
        logs = logs + rng.normal(0, noise, (n_cases, n_rounds))
        summary = summary_of({solver: np.exp(logs.mean(axis=1))}, np.arange(n_cases) // 2)
        parts.append(summary.assign(rounds=[dict(enumerate(row)) for row in logs]))
    return pd.concat(parts, ignore_index=True)


def test_the_luck_of_a_process_is_covered_although_every_dataset_agrees():
    rng, covered = np.random.default_rng(0), []
    for _ in range(150):
        row = rank(standings(raced(rng, {"a": 1, "b": 2}, 0.1, 0.01), 1e-6)).iloc[1]
        covered.append(row.ratio_low < 2 < row.ratio_high)
    assert 0.9 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize(("factor", "verdict"), [(1, "tied"), (1.25, "clear")])
def test_copies_are_tied_and_a_quarter_is_clear(factor, verdict):
    rng = np.random.default_rng(1)
    advice = [recommend(raced(rng, {"a": 1, "b": factor}, 0.04, 0.05), 1e-6) for _ in range(100)]
    assert np.mean([one.verdict == verdict for one in advice]) >= 0.97


def test_a_case_is_a_loss_only_if_its_interval_shows_it():
    rng, factors = np.random.default_rng(2), {"a": 1, "b": [0.5] + [1.0] * 8 + [3.0] * 3}
    losses = [recommend(raced(rng, factors, 0, 0.15), 1e-6).losses for _ in range(50)]
    cases = pd.Series([loss.case for found in losses for loss in found])
    assert (cases == "case 0").sum() >= 45
    # By the ratio alone, a fifth of the eight even cases would be losses.
    assert (cases != "case 0").sum() <= 0.04 * 8 * 50


@pytest.mark.parametrize(
    ("n_rounds", "sure", "possible"), [(1, [], ["case 0"]), (4, ["case 0"], [])]
)
def test_a_loss_whose_noise_is_unknown_is_not_passed_over(n_rounds, sure, possible):
    summary = raced(
        np.random.default_rng(3), {"a": 1, "b": [0.2] + [3.0] * 11}, 0, 0.01, 12, n_rounds
    )
    advice = recommend(summary, 1e-6)
    assert ([loss.case for loss in advice.losses], advice.possible_losses) == (sure, possible)
    assert ("too few rounds" in " ".join(details(advice))) == bool(possible)


def test_one_dataset_on_which_it_fails_does_not_save_a_slower_solver():
    seconds = {"a": 0.001, "b": [0.0015] * 6 + [0.002] * 6 + [5.0]}
    assert recommend(summary_of(seconds, range(13)), 1e-6).verdict == "clear"


def test_a_raced_time_is_the_mean_of_its_rounds_with_students_interval():
    curve = results(["a"], ["x"], repetitions=1).query("penalty == 'lasso'").assign(phase="trace")
    times = np.exp([-0.1, 0.0, 0.1])
    rounds = curve.iloc[[-1] * 3].assign(
        phase="race", idx_rep=[1, 2, 3], round=list("uvw"), target=1e-6, time=times, clock=times
    )
    row = summarize(pd.concat([curve, rounds], ignore_index=True), [1e-6]).iloc[0]
    assert (row.seconds, row.repetitions) == (pytest.approx(1), 3)
    assert row.seconds_high == pytest.approx(np.exp(4.3027 * 0.1 / np.sqrt(3)), rel=1e-4)
    missed = rounds.assign(objective_suboptimality=[1e-7, 1e-2, 1e-7])
    summary = summarize(pd.concat([curve, missed], ignore_index=True), [1e-5, 1e-6])
    assert summary["status"].tolist() == ["stalled"] * 2


@pytest.mark.parametrize("n_rounds", [1, 2])
def test_a_time_with_few_rounds_borrows_the_noise_of_the_race(n_rounds):
    covered = []
    for seed in range(5):
        table = table_of({"a": 0.01, "b": 0.1}, range(20), noise=0.1, seed=seed)
        summary = summarize(table.query(f"solver_name == 'a' or idx_rep <= {n_rounds}"), [1e-6])
        few = summary.query("solver == 'b'")
        assert (few["seconds_high"] / few["seconds_low"]).between(1.2, 4).all()
        covered += ((few["seconds_low"] < 0.1) & (few["seconds_high"] > 0.1)).tolist()
        field = standings(summary, 1e-6)
        assert all(1.1 < field.reach_on(place)[0, 1] < 3 for place in range(20))
    assert np.mean(covered) >= 0.93


def test_no_interval_has_zero_width():
    summary = summarize(table_of({"a": 0.01, "b": 0.1}, range(6), noise=0), [1e-6])
    assert (summary["seconds_low"] < summary["seconds_high"]).all()
    ranking = rank(standings(summary, 1e-6))
    assert ranking.loc[0, ["ratio_low", "ratio_high"]].isna().all()
    assert ranking.loc[1, "ratio_low"] < 10 < ranking.loc[1, "ratio_high"]


@pytest.mark.parametrize("n_rounds", [1, 2])
def test_lucky_processes_seldom_make_equals_clear_on_few_rounds(n_rounds):
    rng, equals = np.random.default_rng(3), {"a": 1, "b": 1}
    advice = [recommend(raced(rng, equals, 0.06, 0.05, 12, n_rounds), 1e-6) for _ in range(100)]
    assert np.mean([one.verdict == "clear" for one in advice]) <= 0.05
