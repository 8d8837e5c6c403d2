"""Made-up problems, for what is asked of a plugin apart from any case."""

from typing import Any

import numpy as np
from scipy import sparse


def synthetic(
    shape: tuple[int, int], is_slope: bool, is_sparse: bool = False, seed: int = 0
) -> dict[str, Any]:
    """Return the arguments of ``set_objective``. Sparse ones all have the same pattern."""
    rng = np.random.default_rng(seed)
    X: Any = np.asfortranarray(rng.standard_normal(shape))
    if is_sparse:
        X = sparse.csc_matrix(X * (np.random.default_rng(0).random(shape) < 0.4))
    y = X @ (rng.permutation(shape[1]) < 5).astype(float) + rng.standard_normal(shape[0])
    zeroing = np.abs(X.T @ y).max() / (np.sqrt(shape[0]) * np.linalg.norm(y))
    weights = 0.4 * zeroing * np.linspace(1, 0.5 if is_slope else 1, shape[1])
    return {"X": X, "y": y, "weights": weights, "fit_intercept": False}
