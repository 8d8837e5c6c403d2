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
        y = self.y - self.y.mean()
        y -= y.mean()  # A large mean leaves rounding behind.
        if sparse.issparse(self.X):
            return self._replace(y=y)
        return self._replace(X=self.X - self.X.mean(axis=0), y=y, fit_intercept=False)

    def sigma(self, coef: Array) -> float:
        """Return σ̂, the root mean square of the residual, with the best intercept if any."""
        used = coef.nonzero()[0]
        is_few = len(used) <= _FEW_COLUMNS * len(coef)
        residual = self.y - (self.X[:, used] @ coef[used] if is_few else self.X @ coef)
        if self.fit_intercept:
            residual -= residual.mean()
        return math.sqrt(residual @ residual / len(residual))
