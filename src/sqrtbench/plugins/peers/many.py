"""A base for peers that gain from seeing all the responses at once."""

import copy
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np
from scipy import sparse

from .bases import PeerSolver
from .task import Array, Fit, Matrix, Moments


class ManyPeerSolver(PeerSolver):
    """A `PeerSolver` whose responses share one centred X, and one Gram matrix if it asks for it.

    `fit` is called for each response, and must not write to X. A forbidden column is zero there,
    so that its coefficient is, and the others take the first p − 1 weights.
    """

    # While they are being solved: all the responses as one task, and its moments once asked for.
    _whole: Fit | None = None
    _shared: list[Moments | None]

    def set_objective(self, X: Matrix, y: Array, weights: Array, fit_intercept: bool) -> None:
        """Keep references; `run` does all the work."""
        super().set_objective(X, y, weights, fit_intercept)
        self.Y = None

    def set_responses(self, Y: Array, exclude: Any) -> None:
        """Take the responses, as columns, and the column of X that each may not use."""
        self.Y, self.exclude = Y, exclude

    def moments(self, task: Fit) -> Moments | None:
        """Return the task's part of the moments, which are worked out once for all responses."""
        if self._whole is None:
            return super().moments(task)
        if not self._shared:
            self._shared = [Moments.of(self._whole)]
        if self._shared[0] is None:
            return None
        _, gram, XY = self._shared[0]
        Xy = XY[:, self._response].copy()
        if self.exclude is not None:
            column = self.exclude[self._response]
            self._zero(gram[column], gram[:, column], Xy[column : column + 1])
        return Moments(task, gram, Xy)

    def _points(self, X: Matrix, setting: Any) -> Iterator[dict[str, Any]]:
        if self.Y is None:
            yield from super()._points(X, setting)
            return
        whole = Fit(X, self.Y, self.weights, self.fit_intercept, np.ones(1)).centred()
        units = self._unit(whole)
        whole = whole._replace(
            y=np.divide(whole.y, units, order="F").astype(whole.X.dtype, copy=False)
        )
        self._whole, self._shared = whole, []
        X = whole.X.tocsc() if sparse.issparse(whole.X) else np.asfortranarray(whole.X)
        if self.exclude is not None:
            X = copy.deepcopy(X)
        try:
            for self._response, unit in enumerate(units):
                with ExitStack() as self._restoring:
                    if self.exclude is not None:
                        self._zero(_column(X, self.exclude[self._response]))
                    task = whole._replace(X=X, y=whole.y[:, self._response])
                    yield from self._in_units(task, setting, unit)
        finally:
            self._whole, self._shared = None, []

    def _zero(self, *views: Array) -> None:
        """Set these to zero until the response is solved."""
        for view in views:
            self._restoring.callback(np.copyto, view, view.copy())
            view[:] = 0


def _column(X: Matrix, j: int) -> Array:
    return X.data[X.indptr[j] : X.indptr[j + 1]] if sparse.issparse(X) else X[:, j]
