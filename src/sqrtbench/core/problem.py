"""The problem that every solver is given."""

import math
from typing import Any

import numpy as np

from sqrtbench.core.adjusted import stored
from sqrtbench.core.blas import dot
from sqrtbench.core.design import correlate, correlate_many
from sqrtbench.core.penalty import Penalty, make_penalty
from sqrtbench.core.types import EPS, Array, Matrix
from sqrtbench.core.validation import as_matrix, as_vector, as_weights, require_finite

# Sums of squares overflow or vanish for entries beyond this size or its inverse.
_LARGEST_ENTRY = 1e140
# A constant y leaves the objective at a few roundings of y, not at zero.
_ROUNDINGS_OF_Y = 4


class Problem:
    """A square-root Lasso or square-root Slope problem.

    The objective is ``‖y − X coef − intercept‖₂ / √n + Σ_j weights[j] |coef|_(j)``,
    where ``|coef|_(j)`` is the j-th largest magnitude.

    Parameters
    ----------
    X : array or scipy.sparse matrix of shape (n, p)
        The design. Contiguous float64 and CSC input is used in place, so leave it
        unchanged for as long as the problem is in use.
    y : array of shape (n,)
        The response.
    weights : float or array of shape (p,)
        One number for the Lasso, or non-increasing, non-negative weights for Slope.
    fit_intercept : bool, default=False
        Whether to fit an intercept. It is never penalised.

    Attributes
    ----------
    X, y, weights, fit_intercept
        The arguments after conversion; ``weights`` is always a vector.

    Raises
    ------
    ValueError
        If an argument is malformed. The message names it and says why.
    """

    def __init__(self, X: Any, y: Any, weights: Any, fit_intercept: bool = False) -> None:
        if not isinstance(fit_intercept, bool | np.bool_):
            raise ValueError(f"fit_intercept must be True or False, not {fit_intercept!r}.")
        self.X: Matrix = as_matrix(X)
        n_samples, n_features = self.X.shape
        self.y: Array = as_vector(y, "y", n_samples, "rows")
        self.weights: Array = as_weights(weights, n_features)
        self.fit_intercept = bool(fit_intercept)

        # The rest is internal: what the certificate and every algorithm start from.
        self.penalty: Penalty = make_penalty(self.weights)
        self.response: Array = centre(self.y) if fit_intercept else self.y
        self.response_correlations: Array = self._first_pass()
        self.offset = float(self.y.mean()) if fit_intercept else 0.0
        self.response_norm = math.sqrt(dot(self.response, self.response))

    def __repr__(self) -> str:
        kind = "Slope" if self.penalty.is_sorted else "Lasso"
        intercept = ", with intercept" if self.fit_intercept else ""
        return f"<Problem: square-root {kind}, {len(self.y)} × {len(self.weights)}{intercept}>"

    @property
    def negligible(self) -> float:
        """Internal: the value under which the objective is only the rounding of y."""
        return negligible_value(math.hypot(self.response_norm / len(self.y) ** 0.5, self.offset))

    def _first_pass(self) -> Array:
        """Return Xᵀ response. A NaN or infinity in X spreads to it, which saves a pass."""
        _require_moderate(np.abs(self.y).max(), "y")
        with np.errstate(all="ignore"):
            correlations = correlate(self.X, self.response)
            # A BLAS may skip the rows that meet a zero, and miss what they hold.
            probe = correlations.sum()
            if np.count_nonzero(self.response) < len(self.y):
                probe += correlate(self.X, np.ones(len(self.y))).sum()
        if not math.isfinite(probe):
            require_finite(stored(self.X), "X")
            raise ValueError("X is so large that Xᵀy overflows. Rescale X towards 1.")
        return correlations


def with_scaled_weights(problem: Problem, scale: float) -> Problem:
    """Return the problem with its weights multiplied, at the cost of no pass over X."""
    weights = problem.weights * scale
    return _changed(problem, weights=weights, penalty=make_penalty(weights))


def with_responses(problem: Problem, Y: Array, barred: list[int]) -> list[Problem]:
    """Return the problem for each column of Y, by one matrix product.

    Each has no correlation with its barred column, unless that is −1.
    """
    rows = np.ascontiguousarray(Y.T)
    for largest in np.maximum(rows.max(axis=1), -rows.min(axis=1)).tolist():
        _require_moderate(largest, "a response")
    responses = centre(rows) if problem.fit_intercept else rows
    with np.errstate(invalid="ignore", over="ignore"):
        products = correlate_many(problem.X, responses)
    if not math.isfinite(products.sum()):
        raise ValueError("X is so large that XᵀY overflows. Rescale X towards 1.")
    problems = []
    offsets = rows.mean(axis=1).tolist() if problem.fit_intercept else [0.0] * len(rows)
    members = zip(rows, responses, products, barred, offsets, strict=True)
    for y, response, correlations, j, offset in members:
        if j >= 0:
            correlations[j] = 0.0
        length = math.sqrt(dot(response, response))
        parts = {"response_correlations": correlations, "response_norm": length}
        problems.append(_changed(problem, y=y, response=response, offset=offset, **parts))
    return problems


def negligible_value(root_mean_square: Any) -> Any:
    """Return the value under which an objective is only the rounding of a y of this size."""
    return _ROUNDINGS_OF_Y * EPS * root_mean_square


def _changed(problem: Problem, **attributes: Any) -> Problem:
    other = object.__new__(Problem)
    vars(other).update(vars(problem), **attributes)
    return other


def _require_moderate(largest: float, name: str) -> None:
    if largest > _LARGEST_ENTRY or 0 < largest < 1 / _LARGEST_ENTRY:
        raise ValueError(f"The largest entry of {name} is {largest:g}. Rescale {name} towards 1.")


def centre(vector: Array) -> Array:
    """Return a vector, or each row, less its mean; twice, as a large mean leaves rounding."""
    is_many, length = vector.ndim > 1, vector.shape[-1]
    centred = vector - vector.sum(axis=-1, keepdims=is_many) / length
    centred -= centred.sum(axis=-1, keepdims=is_many) / length
    return centred
