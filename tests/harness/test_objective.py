import numpy as np
import pytest
import truth
from scipy import stats

from sqrtbench import solve
from sqrtbench.gate.sides.side import bundled_solvers
from sqrtbench.harness.location import benchmark_folder
from sqrtbench.harness.processes.selection import select_solvers
from sqrtbench.harness.processes.worker import Workplace
from sqrtbench.harness.race.sampling import Sample, bisection, sweep
from sqrtbench.harness.runs.plan import load_scorers, select_datasets
from sqrtbench.harness.runs.suite import Suite, load_suite

RANKS = np.arange(1, 21)
SMALL = "simulated[n_samples=50,n_features=20]"


def scorer_of(objective, dataset=SMALL):
    (scorer,) = load_scorers(Suite("", [f"sqrt[{objective}]"], [dataset], [], 1, 1)).values()
    return scorer


@pytest.mark.parametrize(
    ("objective", "expected"),
    [
        ("penalty=lasso,gamma=2,s=4", np.full(20, 2 * np.sqrt(np.log(10) / 50))),
        ("penalty=slope,gamma=2", 2 * np.sqrt(np.log(40 / RANKS) / 50)),
        ("penalty=slope,gamma=1,shape=bh,q=0.2", stats.norm.isf(RANKS / 200) / np.sqrt(50)),
        ("penalty=slope,gamma=1,shape=oscar", np.linspace(1, 0.05, 20) / np.sqrt(50)),
    ],
)
def test_weights_follow_their_rules(objective, expected):
    assert scorer_of(objective).problem.weights == pytest.approx(expected)


def test_scores_match_their_definitions():
    scorer = scorer_of("penalty=slope,reg=0.3")
    X, y, weights = scorer.problem.X, scorer.problem.y, scorer.problem.weights
    assert weights == pytest.approx(truth.weights_at(X, y, "slope", 0.3))
    coef, optimum = np.eye(20)[3], solve(scorer.problem, "admm", 1e-10).objective
    error, value = coef - scorer.true_coef[:, 0], truth.objective(X, y, weights, coef)
    expected = {
        "value": value,
        "suboptimality": value / optimum - 1,
        "support_size": 1,
        "sigma": np.sqrt(np.mean((y - X[:, 3]) ** 2)),
        "prediction_error": np.sqrt(np.mean((X @ error) ** 2)),
        "l1_error": np.abs(error).sum(),
        "l2_error": np.linalg.norm(error),
        "sorted_l1_error": np.sort(np.abs(error))[::-1] @ np.sqrt(np.log(40 / RANKS) / 50),
    }
    scores = scorer.score(coef)
    assert {key: scores[key] for key in expected} == pytest.approx(expected)


def test_a_crossing_is_resolved_to_five_percent():
    samples, setting = [], 1
    while setting is not None:
        samples.append(Sample(setting, setting / 1000, 1e-7 if setting >= 777 else 1 / setting))
        reached = any(sample.stop_val >= 777 for sample in samples)
        setting = (
            bisection(samples, "iteration", [1e-6]) if reached else sweep(samples, "iteration")
        )
    assert min(s.stop_val for s in samples if s.stop_val >= 777) <= 1.05 * 777


def test_the_bundled_suites_name_plugins_that_exist():
    for path in (benchmark_folder() / "suites").iterdir():
        suite = load_suite(path.stem)
        assert all(all(select_datasets(*block)) for block in suite.blocks)
        assert {pattern.split("[")[0] for pattern in suite.solvers} <= {"all", *bundled_solvers()}
    entrants = select_solvers([], benchmark_folder() / "solvers", Workplace())
    assert [entrant.obstacle for entrant in entrants] == [None] * 17
