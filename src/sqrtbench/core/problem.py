"""The problem that every solver is given."""

import copy
import math
from typing import Any, NamedTuple

import numpy as np

from sqrtbench.core.blas import dot
from sqrtbench.core.designs import Design, as_design
from sqrtbench.core.penalties import Penalty, make_penalty
from sqrtbench.core.types import EPS, Array, Indices, Matrix
from sqrtbench.core.validation import (
    as_flag,
    as_labels,
    as_matrix,
    as_vector,
    as_weights,
    require_finite_matrix,
)

# Sums of squares overflow or vanish for entries beyond this size or its inverse.
_LARGEST_ENTRY = 1e140
# A constant y leaves the objective at a few roundings of y, not at zero.
_ROUNDINGS_OF_Y = 4


class Member(NamedTuple):
    """One of a batch of problems that share X, and share the weights up to a factor.

    Attributes
    ----------
    response, offset, norm
        y, less its mean if there is an intercept; that mean; and the norm of what is left.
    negligible
        The value under which the objective is only the rounding of y.
    scale, excluded
        The multiple of the weights, and a column that it may not use.
    """

    response: Array
    offset: float
    norm: float
    negligible: float
    scale: float = 1.0
    excluded: int | None = None

    def at(self, scale: float) -> "Member":
        """Return the same at another multiple of the weights."""
        return Member(self.response, self.offset, self.norm, self.negligible, scale, self.excluded)


class Problem:
    """A square-root Lasso or square-root Slope problem.

    The objective is ``‖y − X coef − intercept‖₂ / √n + Σ_j weights[j] |coef|_(j)``,
    where ``|coef|_(j)`` is the j-th largest magnitude. With groups, the magnitudes are
    ``√m ‖coef[group]‖₂``, one for each group of m columns.

    Parameters
    ----------
    X : array, scipy.sparse matrix or Dask array of shape (n, p)
        The design. These are read in place, so leave them unchanged while the problem is in use:
        contiguous or mapped arrays of float64, float32, int8, uint8 or bool, and CSC or CSR
        matrices of the first two. Anything else is copied. Sums are always in double precision.
    y : array of shape (n,)
        The response.
    weights : float or array of shape (p,)
        One number for the Lasso, or non-increasing, non-negative weights for Slope. With groups
        there is one for each group.
    fit_intercept : bool, default=False
        Whether to fit an intercept. It is never penalised.
    positive : bool, default=False
        Whether no coefficient may be negative. The intercept may still be.
    feature_groups : array of shape (p,), optional
        A label for each column. Those with the same label enter or stay out together.

    Attributes
    ----------
    X, y, weights, fit_intercept, positive, feature_groups
        The arguments after any conversion. ``weights`` is always a vector, and any groups are
        numbered from zero.

    Raises
    ------
    ValueError
        If an argument is malformed. The message names it and says why.
    """

    # The X that the design was made for, and that design, which may keep columns between solves.
    _designed: tuple[Matrix, Any] = None, None
    # For a pickle that predates them.
    positive: bool = False
    feature_groups: Indices | None = None

    def __init__(
        self,
        X: Any,
        y: Any,
        weights: Any,
        fit_intercept: bool = False,
        *,
        positive: bool = False,
        feature_groups: Any = None,
    ) -> None:
        self.fit_intercept = as_flag(fit_intercept, "fit_intercept")
        self.positive = as_flag(positive, "positive")
        self.X: Matrix = as_matrix(X)
        n_samples, n_features = self.X.shape
        self.y: Array = as_vector(y, "y", n_samples, "rows")
        n_weights, counted = n_features, "columns"
        if feature_groups is not None:
            self.feature_groups = as_labels(feature_groups, "feature_groups", n_features, "columns")
            n_weights, counted = int(self.feature_groups.max()) + 1, "groups of columns"
        self.weights: Array = as_weights(weights, n_weights, counted)

        # The rest is internal: what the certificate and every algorithm start from.
        self.penalty: Penalty = make_penalty(self.weights, self.positive, self.feature_groups)
        _require_moderate(np.abs(self.y).max(), "y")
        self.member = _member(self.y, self.fit_intercept)
        self.response_correlations: Array = self._first_pass()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_designed": (None, None)}

    def __repr__(self) -> str:
        intercept = ", with intercept" if self.fit_intercept else ""
        shape = f"{len(self.y)} × {self.X.shape[1]}"
        return f"<Problem: square-root {self.penalty.name}, {shape}{intercept}>"

    @property
    def structure(self) -> dict[str, Any]:
        """Internal: the keywords that give another problem the same signs and groups."""
        return {"positive": self.positive, "feature_groups": self.feature_groups}

    @property
    def is_plain(self) -> bool:
        """Internal: whether it has neither of those."""
        return not self.positive and self.feature_groups is None

    @property
    def design(self) -> Design:
        """Internal: X as the solvers see it."""
        if self._designed[0] is not self.X:
            self._designed = self.X, as_design(self.X)
        return self._designed[1]

    def _first_pass(self) -> Array:
        """Return Xᵀ response. A NaN or infinity in X spreads to it, which saves a pass."""
        design, response = self.design, self.member.response
        # A product may skip the rows that meet a zero, and miss what they hold.
        has_zeros = np.count_nonzero(response) < len(response)
        vectors = np.array([response, np.ones(len(response))]) if has_zeros else response[None]
        with np.errstate(all="ignore"):
            products = design.correlate(vectors)
            probe = products.sum()
        if not math.isfinite(probe):
            if not isinstance(self.X, Design):
                require_finite_matrix(design)
            raise ValueError("X is so large that Xᵀy overflows. Rescale X towards 1.")
        return products[0]


def with_scaled_weights(problem: Problem, scale: float) -> Problem:
    """Return the problem with its weights multiplied, at the cost of no pass over X."""
    other = copy.copy(problem)
    other._designed = problem._designed
    other.weights = problem.weights * scale
    other.penalty = make_penalty(other.weights, other.positive, other.feature_groups)
    return other


def members_for(problem: Problem, Y: Array, excluded: Indices | None) -> list[Member]:
    """Return a member for each column of Y, with the column of X that each may not use."""
    rows = np.ascontiguousarray(Y.T)
    for largest in np.maximum(rows.max(axis=1), -rows.min(axis=1)).tolist():
        _require_moderate(largest, "a response")
    columns = [None] * len(rows) if excluded is None else excluded.tolist()
    return [_member(y, problem.fit_intercept, j) for y, j in zip(rows, columns, strict=True)]


def correlate_responses(problem: Problem, members: list[Member]) -> Array:
    """Return Xᵀy for each member, with zero for its excluded column, by one pass over X."""
    with np.errstate(invalid="ignore", over="ignore"):
        products = problem.design.correlate(np.array([member.response for member in members]))
    if not math.isfinite(products.sum()):
        raise ValueError("X is so large that XᵀY overflows. Rescale X towards 1.")
    for row, member in zip(products, members, strict=True):
        if member.excluded is not None:
            row[member.excluded] = 0.0
    return products


def _member(y: Array, centred: bool, excluded: int | None = None) -> Member:
    response, offset = (centre(y), float(y.sum()) / len(y)) if centred else (y, 0.0)
    norm = math.sqrt(dot(response, response))
    negligible = _ROUNDINGS_OF_Y * EPS * math.hypot(norm / math.sqrt(len(y)), offset)
    return Member(response, offset, norm, negligible, 1.0, excluded)


def _require_moderate(largest: float, name: str) -> None:
    if largest > _LARGEST_ENTRY or 0 < largest < 1 / _LARGEST_ENTRY:
        raise ValueError(f"The largest entry of {name} is {largest:g}. Rescale {name} towards 1.")


def centre(vector: Array) -> Array:
    """Return a vector less its mean; twice, as a large mean leaves rounding behind."""
    centred = vector - vector.sum() / len(vector)
    centred -= centred.sum() / len(vector)
    return centred
