"""The square-root Lasso of each column on all the others."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sqrtbench.algorithms.solve import solve_many
from sqrtbench.core.types import Array, Matrix
from sqrtbench.models.inference.columns import EXACT, are_collinear


class Nodewise(NamedTuple):
    """Column j of ``coefs`` fits column j of X, which leaves column j of ``residuals``."""

    coefs: Matrix
    residuals: Array
    is_exact: np.ndarray


def universal_weight(n: int, p: int) -> float:
    """Return √(log p / n), about the least weight that keeps most noise out of a fit."""
    return math.sqrt(math.log(max(p, 2)) / n)


def fit_nodewise(X: Array, alpha: float) -> Nodewise:
    """Fit each standardised column on the others."""
    p = X.shape[1]
    supports, values = [], []
    for result in solve_many(X, X, alpha, exclude=range(p)):
        coef = result.coef
        supports.append(np.flatnonzero(coef != 0))
        values.append(coef[supports[-1]])
    starts = np.cumsum([0, *map(len, supports)])
    coefs = sparse.csc_array((np.concatenate(values), np.concatenate(supports), starts), (p, p))
    residuals = X - X @ coefs
    return Nodewise(coefs, residuals, (residuals.std(axis=0) <= EXACT) | are_collinear(X))
