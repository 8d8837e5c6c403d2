import numpy as np
import pytest
import truth

from sqrtbench import Problem, solve_path


@pytest.mark.parametrize("penalty", truth.PENALTIES)
@pytest.mark.parametrize("solver", ["auto", "homotopy", "newton"])
def test_every_point_is_certified_in_the_order_given(penalty, solver):
    X, y = truth.draw(25, 150)
    weights = truth.weights_at(X, y, penalty, 1, True)
    scales = np.random.default_rng(0).permutation([*np.geomspace(1.2, 0.01, 25), 0.5, 0.5])
    results = solve_path(Problem(X, y, weights, True), scales, solver)
    for scale, result in zip(scales, results, strict=True):
        assert truth.gap(Problem(X, y, scale * weights, True), result) <= 1.1e-8


@pytest.mark.parametrize(
    ("scales", "message"), [([1, 0], "positive"), ([np.nan], "NaN"), (0.5, "list of numbers")]
)
def test_bad_scales_are_named(scales, message):
    with pytest.raises(ValueError, match=message):
        solve_path(Problem(*truth.draw(5, 3), 0.1), scales)
