"""The triangular solves against SciPy's, at every remainder of four rows."""

import numpy as np
import pytest
from scipy.linalg import solve_triangular

from sqrtbench.algorithms.workspace.triangles import back_substitute, forward_substitute


@pytest.mark.parametrize("size", [0, 1, 2, 3, 4, 5, 22, 39])
@pytest.mark.parametrize(("dtype", "tol"), [(np.float64, 1e-13), (np.float32, 1e-5)])
def test_they_read_only_the_leading_upper_triangle(size, dtype, tol):
    rng = np.random.default_rng(size)
    upper = np.triu(rng.standard_normal((size, size)) + 10 * np.eye(size)).astype(dtype)
    stored, side = np.full((40, 40), np.nan, dtype), rng.standard_normal(size).astype(dtype)
    stored[:size, :size] = np.where(upper != 0, upper, np.nan)
    for substitute, way in ((back_substitute, "N"), (forward_substitute, "T")):
        substitute(stored, found := side.copy())
        np.testing.assert_allclose(found, solve_triangular(upper, side, way), atol=tol)
