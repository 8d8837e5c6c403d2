import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from sqrtbench import Problem, solve

X, y = np.arange(6.0).reshape(3, 2), np.array([1.0, 0.0, 2.0])


def holding(array, value):
    array = array.copy()
    array[1] = value
    return array


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((holding(X, np.nan), y, 1), r"X\[1, 0\] is NaN"),
        ((sparse.csr_array(holding(X, np.inf)), y, 1), r"X\[1, 0\] is infinity"),
        ((X, holding(y, -np.inf), 1), r"y\[1\] is infinity"),
        ((X, y, np.nan), "weights.*NaN"),
        ((X, y[:2], 1), "X has 3 rows"),
        ((X, y, [1, 1, 1]), "X has 2 columns"),
        ((y, y, 1), "two dimensions"),
        ((X[:0], y[:0], 1), "at least one row"),
        ((X, y, -1), "negative"),
        ((X, y, [1, 2]), "non-increasing"),
        ((X, y, 0), "all zero"),
        ((X * 1j, y, 1), "real numbers"),
        ((X, ["a", "b", "c"], 1), "real numbers"),
        ((X, y, 1, "no"), "fit_intercept"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        Problem(*arguments)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": "lars"}, "'lars'.*homotopy"),
        ({"tol": -1}, "tol"),
        ({"max_time": np.nan}, "max_time"),
        ({"start": [1.0]}, "start"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        solve(Problem(X, y, 0.1), **options)


def test_solving_imports_neither_benchopt_nor_pandas():
    code = (
        "import sys, sqrtbench as s; s.solve(s.Problem([[1, 2], [3, 5]], [1, 2], 0.1));"
        "print({'benchopt', 'pandas', 'sklearn'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
