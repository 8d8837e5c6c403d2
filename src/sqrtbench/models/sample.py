"""The arguments of a fit, checked once and stripped of their labels."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.utils.validation import check_X_y

from sqrtbench.core.designs.distributed import is_dask_array
from sqrtbench.core.types import Array, Indices, Matrix
from sqrtbench.core.validation import (
    STORED_TYPES,
    as_amounts,
    as_labels,
    as_matrix,
    require_unmasked,
)
from sqrtbench.models.cautions import dominant_row, warn
from sqrtbench.models.frames import require_numeric_columns
from sqrtbench.models.labels import by_position, groups_by_position, index_of, warn_if_reordered
from sqrtbench.models.weighting import as_counts

# What scikit-learn may leave as it is. A NaN is found by a pass of ours, which copies nothing.
X_CHECKS = {
    "accept_sparse": ("csc", "csr"),
    "dtype": (*STORED_TYPES, bool),
    "ensure_all_finite": False,
}


class Sample(NamedTuple):
    """The rows of a regression.

    Attributes
    ----------
    X, y
        y has a column for each response, unless it was given as a vector.
    counts, groups
        Each row's frequency, and None or the number of its group.
    factors, feature_groups
        The penalty factors by position, and None or the number of each column's group.
    is_sampled
        Whether the counts are sampling weights, so that a row is one draw whatever its count.
    """

    X: Matrix
    y: Array
    counts: Array
    groups: Indices | None
    factors: Any
    feature_groups: Indices | None
    is_sampled: bool

    @classmethod
    def checked(cls, model: Any, X: Any, y: Any, sample_weight: Any, groups: Any) -> "Sample":
        """Check what a user gave to an estimator, and warn of what looks like a mistake."""
        require_unmasked(X=X, y=y, groups=groups)
        require_numeric_columns(X=X, y=y)
        warn_if_reordered(X=X, y=y, sample_weight=sample_weight, groups=groups)
        columns, names = (
            getattr(X, "columns", None),
            getattr(y, "columns", [getattr(y, "name", None)]),
        )
        rows = index_of(X) if index_of(y) is None else index_of(y)
        takes_many = model.__sklearn_tags__().target_tags.multi_output
        options = {"y_numeric": True, "multi_output": takes_many, "estimator": model}
        if is_dask_array(X):  # scikit-learn would fetch it.
            X = as_matrix(X)
            _, y = check_X_y(np.empty((X.shape[0], 1)), y, **options, **X_CHECKS)
        else:
            X, y = check_X_y(X, y, **options, **X_CHECKS)
        y = y.toarray() if sparse.issparse(y) else y
        if y.dtype.kind not in "biuf":
            raise ValueError(f"y must hold real numbers, but its type is {y.dtype}.")
        weights = as_amounts(sample_weight, "sample_weight", len(y), "rows")
        counts, is_sampled = as_counts(weights, model.weighting)
        sample = cls(
            as_matrix(X),
            np.asarray(y, np.float64, order="F"),
            counts,
            None if groups is None else as_labels(groups, "groups", len(y), "rows"),
            by_position(model.penalty_factor, "penalty_factor", columns, X.shape[1], 1.0),
            groups_by_position(model.feature_groups, columns, X.shape[1]),
            is_sampled,
        )
        sample._warn_of_dominant_rows(rows, list(names))
        return sample

    @property
    def responses(self) -> Array:
        """The responses, as the rows of an array."""
        return np.atleast_2d(self.y.T)

    def counting(self, rows: Indices) -> "Sample":
        """Return the sample in which only some rows count. X is not copied."""
        return self._replace(counts=self.counts * np.bincount(rows, minlength=len(self.y)))

    def _warn_of_dominant_rows(self, rows: Any, names: list[Any]) -> None:
        for k, y in enumerate(self.responses):
            with np.errstate(over="ignore", invalid="ignore"):
                found = dominant_row(y, self.counts)
            if found is not None:
                row, share = found
                name = "y" if self.y.ndim == 1 else f"y[:, {k}]"
                name = name if names == [None] else repr(names[k])
                warn(
                    f"Row {row if rows is None else rows[row]} holds {share:.0%} of the spread of "
                    f"{name}, so the fit rests mostly on it. "
                    "Check that it is an observation, and not a total or a slip."
                )
