import numpy as np
import pytest
import truth
from sklearn.isotonic import isotonic_regression

from sqrtbench.core.penalty import dual_norm, make_penalty, of_rows, penalty_value, prox


@pytest.mark.parametrize("seed", range(20))
def test_prox_and_dual_norm_match_their_definitions(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.choice([1, 3, 50, 700]))
    point = np.round(rng.standard_normal(size), rng.choice([1, 9]))
    weights = np.sort(rng.random(size))[::-1].copy()
    penalty, order = make_penalty(weights), np.argsort(-np.abs(point))
    expected = np.empty(size)
    expected[order] = isotonic_regression(
        np.abs(point)[order] - 1.5 * weights, y_min=0, increasing=False
    )
    found = prox(penalty, point, 1.5, rng.permutation(size))
    assert found == pytest.approx(np.sign(point) * expected, abs=1e-12)
    assert dual_norm(penalty, point) == pytest.approx(truth.dual_norm(point, weights))
    rows = np.array([point, found])
    for kind in (penalty, make_penalty(np.full(size, 0.3))):
        values, norms = of_rows(kind, rows, rows)
        assert values == pytest.approx([penalty_value(kind, row) for row in rows])
        assert norms == pytest.approx([truth.dual_norm(row, kind.weights) for row in rows])
