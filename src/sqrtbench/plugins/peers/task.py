"""What a peer is asked to solve."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = Any

# Up to this share of the columns, copying those in use beats a product with all.
_FEW_COLUMNS = 0.1
# A variance under this share of y's would be lost to rounding if it came from the Gram matrix.
_LEAST_VARIANCE, _LEAST_VARIANCE_IN_FLOAT32 = 1e-4, 1e-2


class Fit(NamedTuple):
    """What a peer is to solve: the problem at each scale of its weights, largest first."""

    X: Matrix
    y: Array
    weights: Array
    fit_intercept: bool
    scales: Array

    def centred(self) -> "Fit":
        """Centre what can be centred; only a sparse X still needs its intercept after.

        The objective fills in the best intercept when a solver returns none.
        """
        if not self.fit_intercept:
            return self
        y = self.y - self.y.mean(axis=0)
        y -= y.mean(axis=0)  # A large mean leaves rounding behind.
        if sparse.issparse(self.X):
            return self._replace(y=y)
        means = self.X.mean(axis=0, dtype=np.float64).astype(_float_type(self.X), copy=False)
        return self._replace(X=self.X - means, y=y, fit_intercept=False)

    def sigma(self, coef: Array) -> Any:
        """Return σ̂, the root mean square of the residual, with the best intercept if any.

        For several rows of coefficients, return σ̂ of each.
        """
        coef = coef.astype(_float_type(self.X), copy=False)  # Or NumPy would convert X.
        used = np.nonzero(coef if coef.ndim == 1 else coef.any(axis=0))[0]
        is_few = len(used) <= _FEW_COLUMNS * coef.size
        residual = (self.X[:, used] @ coef[..., used].T if is_few else self.X @ coef.T).T
        residual -= self.y
        if self.fit_intercept:
            residual -= residual.mean(axis=-1, keepdims=True)
        if coef.ndim == 1:
            return math.sqrt(residual @ residual / len(self.y))
        return np.sqrt(np.einsum("ki,ki->k", residual, residual) / len(self.y))


class Moments(NamedTuple):
    """A centred task with its XᵀX and Xᵀy, which stand in for a tall X."""

    task: Fit
    gram: Array
    Xy: Array

    @classmethod
    def of(cls, task: Fit) -> "Moments | None":
        """Return a centred task's moments if X is dense and tall, and else None."""
        X = task.X
        if sparse.issparse(X) or X.shape[0] <= X.shape[1]:
            return None
        return cls(task, X.T @ X, X.T @ task.y)

    def sigma(self, coef: Array) -> Any:
        """Return what `Fit.sigma` does, without reading X unless σ̂ is tiny."""
        y = self.task.y
        total = y @ y
        left = total + ((coef @ self.gram - 2 * self.Xy) * coef).sum(axis=-1)
        least = _LEAST_VARIANCE_IN_FLOAT32 if self.gram.dtype == np.float32 else _LEAST_VARIANCE
        if left.min() > least * total:
            return np.sqrt(left / len(y))
        return self.task.sigma(coef)


def _float_type(X: Matrix) -> type:
    return np.float32 if X.dtype == np.float32 else np.float64
