"""The check of `set_path` and `set_responses`."""

import pytest
from commands import invoke

# Exact answers from the library, so that each planted fault is the only one.
PLUGIN = """
import numpy as np
from benchopt import BaseSolver
from scipy import sparse
from sklearn.linear_model import Lasso
from sqrtbench import Problem, solve

class Solver(BaseSolver):
    name = "mine"
    sampling_strategy = "run_once"

    def skip(self, X, y, weights, fit_intercept):
        return sparse.issparse(X), "dense only"

    def set_objective(self, X, y, weights, fit_intercept):
        self.X, self.weights, self.fit_intercept = X, weights, fit_intercept
        self.Y, self.scales, self.exclude = y[:, None], np.ones(1), None

    def set_path(self, scales):
        self.scales = scales

    def set_responses(self, Y, exclude):
        self.Y, self.exclude = Y, exclude

    def run(self, _):
        X, Y, scales, exclude = self.X, self.Y, self.scales, self.exclude
        is_path, is_many, p = len(scales) > 1, Y.shape[1] > 1, X.shape[1]
        coef = np.zeros((len(scales) * Y.shape[1], p))
        {before}
        for k, (y, scale) in enumerate((y, scale) for y in Y.T for scale in scales):
            kept = np.delete(np.arange(p), [] if exclude is None else exclude[k])
            weights = scale * self.weights[: len(kept)]
            {each}
            result = solve(Problem(X[:, kept], y, weights, self.fit_intercept), tol=1e-10)
            coef[k, kept], sigma = result.coef, result.sigma if k == 0 else sigma
        {after}
        self.coef = coef

    def get_result(self):
        return dict(coef=self.coef)
"""
SHARED_NOISE = (
    "if is_many and exclude is None: "
    "coef = Lasso(sigma * weights[0], fit_intercept=self.fit_intercept, tol=1e-10).fit(X, Y).coef_"
)
FAULTS = [
    ("set_path", "wrong order", {"after": "coef = coef[::-1] if is_path else coef"}),
    ("set_responses", "wrong order", {"after": "coef = np.roll(coef, int(is_many), 0)"}),
    ("set_path", "wrong shape", {"after": "coef = coef[-1] if is_path else coef"}),
    ("set_responses", "wrong shape", {"after": "coef = coef.T if is_many else coef"}),
    ("set_path", "the same answer", {"before": "scales = np.ones(len(scales))"}),
    ("set_responses", "ignores exclude: ", {"before": "exclude = None"}),
    (
        "set_responses",
        "zeroes that coefficient afterwards",
        {
            "before": "exclude = None",
            "after": "if self.exclude is not None: coef[np.arange(len(coef)), self.exclude] = 0",
        },
    ),
    ("set_responses", "one noise level for all", {"after": SHARED_NOISE}),
    ("set_responses", "first p − 1 weights", {"each": "weights = scale * self.weights[kept]"}),
    ("set_responses", "ZeroDivisionError", {"before": "1 / (not is_many)"}),
]


def write(folder, **code):
    path = folder / "mine.py"
    path.write_text(PLUGIN.format(**dict.fromkeys(("before", "each", "after"), "") | code))
    return path


@pytest.mark.parametrize(("method", "fault", "code"), FAULTS)
@pytest.mark.slow
def test_a_planted_fault_is_named_with_its_method(tmp_path, method, fault, code):
    printed = invoke("check", write(tmp_path, **code), code=1)
    (line,) = (line for line in printed.splitlines() if "FAULT" in line)
    assert method in line and fault in line


def test_right_rows_pass_as_a_sparse_matrix_too(tmp_path):
    path = write(tmp_path, after="coef = sparse.csr_array(coef) if len(coef) > 1 else coef")
    printed = invoke("check", path)
    assert "Its set_path solves" in printed and "Its set_responses solves" in printed
    assert "one problem after another" not in printed
