import numpy as np
import pytest
import truth

from sqrtbench import Problem, solve
from sqrtbench.core.certificate import certify


@pytest.mark.parametrize("penalty", truth.PENALTIES)
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_no_dual_point_gives_a_bound_above_the_optimum(penalty, fit_intercept):
    X, y = truth.draw(37, 20)
    problem = Problem(X, y + 2000, truth.weights_at(X, y, penalty, 0.3), fit_intercept)
    best = solve(problem, tol=1e-11)
    optimum = truth.objective(X, y + 2000, problem.weights, best.coef, best.intercept)
    forged = [np.full(37, level) for level in (0, 0.1, 1 / 3, 1e-300, 1e300, np.inf, np.nan)]
    forged += [1e200 * best.dual, best.dual + 1e9, y + 2000, np.where(y > 0, np.nan, y)]
    for dual in forged:
        assert 0 <= certify(problem, best.coef, dual).bound <= optimum * (1 + 1e-13)


@pytest.mark.parametrize("penalty", truth.PENALTIES)
@pytest.mark.parametrize("seed", range(10))
def test_value_and_bound_match_their_definitions(penalty, seed):
    X, y = truth.draw(12, 200, seed)
    rng = np.random.default_rng(seed)
    coef, dual = rng.standard_normal(200) * (rng.random(200) < seed / 9), y + rng.random(12)
    problem = Problem(X, y, truth.weights_at(X, y, penalty, 0.3), True)
    found = certify(problem, coef, dual, intercept=0.4)
    assert found.value == pytest.approx(truth.objective(X, y, problem.weights, coef, 0.4))
    assert found.bound == pytest.approx(truth.lower_bound(X, y, problem.weights, dual, True))
