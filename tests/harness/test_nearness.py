"""Distance and errors in the support, where the solution is unique and where it is not."""

import numpy as np
import pytest
from scipy import sparse

from sqrtbench import Problem, solve
from sqrtbench.harness.scoring.scorer import Scorer

N, P = 60, 12


def problem_with(extra=None, penalty="lasso", intercept=False, layout=np.asfortranarray):
    """Return a problem whose solution uses columns 0 to 2, with any further columns at its end."""
    rng = np.random.default_rng(3)
    X = rng.standard_normal((N, P))
    y = X[:, :3] @ [3.0, 2.0, -2.0] + 0.3 * rng.standard_normal(N) + 5 * intercept
    X = X if extra is None else np.column_stack([X, extra(X)])
    weights = np.linspace(0.4, 0.4 if penalty == "lasso" else 0.3, X.shape[1])
    return Problem(layout(X), y, weights, intercept)


def solution_of(problem):
    return solve(problem, tol=1e-12).coef.copy()


@pytest.mark.parametrize("layout", [np.asfortranarray, np.ascontiguousarray, sparse.csc_matrix])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("penalty", ["lasso", "slope"])
def test_a_unique_solution_gives_the_plain_definitions(penalty, intercept, layout):
    problem = problem_with(None, penalty, intercept, layout)
    scorer, best = Scorer(problem), solution_of(problem)
    X = sparse.csr_array(problem.X).toarray()
    X -= intercept * X.mean(axis=0)
    assert best.nonzero()[0].tolist() == [0, 1, 2]
    rng = np.random.default_rng(0)
    for coef in [best, 0 * best, *rng.standard_normal((9, P)) * (rng.random((9, P)) < 0.4)]:
        scores = scorer.score(coef)
        distance = np.linalg.norm(X @ (coef - best)) / np.linalg.norm(X @ best)
        assert scores["distance"] == pytest.approx(distance, abs=1e-6)
        assert scores["support_errors"] == np.count_nonzero((coef != 0) != (best != 0))


@pytest.mark.parametrize("layout", [np.asfortranarray, sparse.csc_matrix])
@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_any_split_between_twin_columns_is_a_solution(share, layout):
    # With an intercept, a column less a constant is the same column.
    problem = problem_with(lambda X: 7 - X[:, 0], intercept=True, layout=layout)
    coef = solution_of(problem)
    total = coef[0] - coef[P]
    coef[[0, P]] = share * total, (share - 1) * total
    scores = (scorer := Scorer(problem)).score(coef)
    assert scores["suboptimality"] < 1e-11 and scores["distance"] < 1e-6
    assert scores["support_errors"] == 0
    coef[[0, P]] = 0
    assert scorer.score(coef)["support_errors"] == 1


def test_the_mean_of_two_columns_may_stand_in_for_one_of_them():
    problem = problem_with(lambda X: (X[:, 0] + X[:, 1]) / 2)
    scorer, coef = Scorer(problem), solution_of(problem)
    first, second = coef[:2] + coef[P] / 2
    for values in ([first, second, 0], [first - second, 0, 2 * second]):
        coef[[0, 1, P]] = values
        scores = scorer.score(coef)
        assert scores["suboptimality"] < 1e-11 and scores["support_errors"] == 0
    coef[[2, 5]] = 0, 1
    assert scorer.score(coef)["support_errors"] == 2


def test_where_zero_is_the_solution_the_distance_is_a_share_of_y():
    problem = problem_with()
    scorer = Scorer(Problem(problem.X, problem.y, 10.0))
    scores = scorer.score(np.eye(P)[4])
    expected = np.linalg.norm(problem.X[:, 4]) / np.linalg.norm(problem.y)
    assert (scores["distance"], scores["support_errors"]) == (pytest.approx(expected), 1)


def test_a_path_is_measured_at_its_worst_strength():
    problem, scales = problem_with(), np.array([1.2, 1.0, 0.8])
    rows = np.array([solution_of(Problem(problem.X, problem.y, 0.4 * s)) for s in scales])
    rows[1] *= 1.5
    scores = Scorer(problem, scales).score(rows, own={"sweeps": np.array([3, 4, 5]), "step": 0.5})
    assert scores["distance"] == pytest.approx(0.5, abs=1e-6)
    assert (scores["own_sweeps"], scores["own_step"]) == (4, 0.5)
