"""Losing by more never helps a solver, and equals are seldom told apart."""

import numpy as np
import pytest
from false_verdicts import share_clear
from report_size import LIMIT
from tables import summary_of, table_of

from sqrtbench.evidence.pairs import ratios
from sqrtbench.evidence.recommendation import judge, recommend
from sqrtbench.evidence.standings import standings
from sqrtbench.evidence.summary import summarize


def test_a_miss_does_not_save_a_solver_that_is_slower_on_each_of_six_datasets():
    slower = [0.0018, 0.002, 0.0025, 0.003, 0.0019, LIMIT]
    assert recommend(summary_of({"a": 0.001, "b": slower}, range(6)), 1e-6).verdict == "clear"


@pytest.mark.parametrize("n_datasets", [3, 4, 6, 9, 14])
def test_a_worse_time_never_weakens_the_verdict_against_a_solver(n_datasets):
    rng, n_clear = np.random.default_rng(n_datasets), 0
    for _ in range(6):
        datasets = np.arange(n_datasets).repeat(rng.integers(1, 4, n_datasets))
        fast = rng.lognormal(-5, 1.5, len(datasets)).clip(max=1)
        slow, low, was_clear = fast * rng.lognormal(0.7, 0.4, len(fast)), 0, False
        fast[0] = LIMIT if rng.random() < 0.3 else fast[0]
        luck = rng.normal(0, 0.03, (2 * len(fast), 3))
        for _ in range(8):
            summary = summary_of({"a": fast, "b": slow.clip(max=LIMIT)}, datasets)
            logs = np.log(summary[["seconds"]].to_numpy()) + luck
            field = standings(summary.assign(rounds=[dict(enumerate(row)) for row in logs]), 1e-6)
            advice = judge(field, 1e-6, set())
            is_clear = (advice.solver, advice.verdict) == ("a", "clear")
            assert ratios(field).low[1, 0] >= low * (1 - 1e-12)
            assert is_clear >= was_clear
            low, was_clear, n_clear = ratios(field).low[1, 0], is_clear, n_clear + is_clear
            slow[rng.integers(len(slow), size=2)] *= rng.choice([1.01, 2, 50, 1e6])
    assert n_clear > 5


def test_solving_nothing_is_no_better_than_solving_one_case():
    leader = [LIMIT] + [0.001] * 9
    for other in ([LIMIT] * 9 + [0.01], LIMIT):
        assert recommend(summary_of({"a": leader, "b": other}, range(10)), 1e-6).verdict == "clear"


def test_one_wild_round_does_not_save_a_slower_solver():
    table = table_of({"a": 0.01, "b": 0.013}, range(6))
    is_wild = table.eval("solver_name == 'b' and dataset_name == '0' and idx_rep == 1")
    table.loc[is_wild, "time"] *= 100
    assert recommend(summarize(table, [1e-6]), 1e-6).verdict == "clear"


@pytest.mark.slow
@pytest.mark.parametrize("n_datasets", [3, 6, 12])
def test_equals_that_differ_much_by_dataset_are_seldom_called_clear(n_datasets):
    assert share_clear(n_datasets, 1.0, 1, 200) <= 0.08
