"""The Lasso at zero residual, where it is the linear program of basis pursuit.

Its support has a column for each row, and first-order methods crawl towards it. But once n columns
are factored as a basis, the coefficients of any k others decide theirs. What is left is least
absolute deviations in k unknowns, and k is small if iterations have found most of the support.
"""

from collections.abc import Generator, Iterator

import numpy as np
from scipy.linalg import lapack

from sqrtbench.algorithms.exact.deviations import Fit, least_deviations
from sqrtbench.algorithms.iterate import Iterate
from sqrtbench.algorithms.working_sets.choice import candidates, choose_columns, is_held_up
from sqrtbench.algorithms.workspace.block import as_array
from sqrtbench.algorithms.workspace.copies import gather
from sqrtbench.core.adjusted import Adjusted
from sqrtbench.core.blas import product
from sqrtbench.core.certificate import Certificate, certify, is_inside, norm
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Indices

# The basis takes 200 MB at this many rows.
_MOST_ROWS = 5000
# It is tried with this share of the rows in the support.
_FULL = 0.9
# Beyond a new basis come this many columns for each row, and at most that many more at each pass.
_FIRST_SPARE, _MOST_NEW = 0.2, 0.1
# With this many, a new basis of the best columns costs less than iterating on them all.
_MOST_SPARE = 0.45
# Missing columns are looked for at this share of the last whole gap, and at most that many times.
_GAP_SHARE, _MOST_LOOKS = 0.01, 100
# A pivot under this share of the largest says that the columns do not span the rows.
_SINGULAR = 1e-9
# Unpenalised directions are this much longer than any column, so that they join the basis.
_PREFERENCE = 1e3


def fits_exactly(problem: Problem, certificate: Certificate) -> bool:
    """Return whether a point is heading for an exact fit of a Lasso."""
    n_rows, n_columns = problem.X.shape
    return (
        not problem.penalty.is_sorted
        and n_rows <= min(_MOST_ROWS, n_columns - 1)
        and np.count_nonzero(certificate.coef) >= _FULL * n_rows
        and is_inside(certificate)
    )


def pursue(problem: Problem, start: Certificate) -> Generator[Iterate, None, Certificate]:
    """Yield the certificate of each pass; return the one with the least gap, or the start."""
    n_rows, best, found, tableau = len(problem.y), start, start, None
    for _ in range(_MOST_LOOKS):
        if tableau is None or len(tableau.columns) > (1 + _MOST_SPARE) * n_rows:
            largest = np.argsort(-np.abs(found.coef))[: min(np.count_nonzero(found.coef), n_rows)]
            size = int((1 + _FIRST_SPARE) * n_rows) + 1
            tableau = Tableau(problem, choose_columns(found.correlations, largest, size))
        else:
            held = tableau.columns
            count = min(candidates(problem, found, held), int(_MOST_NEW * n_rows)) + 1
            tableau.extend(
                np.setdiff1d(choose_columns(found.correlations, held, len(held) + count), held)
            )
        for fit in tableau.fits(found) if tableau.spans_rows else ():
            found = tableau.certify(fit)
            best = found if found.gap < best.gap else best
            yield Iterate(best, method="basis pursuit")
            if is_held_up(problem, tableau.columns, found):
                break
        else:
            break
    return best


class Tableau:
    """A factored basis of columns, and some more columns as combinations of those.

    Attributes
    ----------
    columns
        The penalised ones of the basis, and then the others.
    spans_rows
        Whether there is a basis. If not, the rest is of no use.
    """

    def __init__(self, problem: Problem, columns: Indices) -> None:
        self.problem, n_rows = problem, len(problem.y)
        part = _dense(problem, columns)
        self.factor, order = _choose_basis(part, _unpenalised(problem, part))
        self.is_penalised = order[:n_rows] < len(columns)
        pivots = np.abs(self.factor.diagonal()[self.is_penalised])
        is_regular = pivots.min() > _SINGULAR * pivots.max()
        self.spans_rows = is_regular and order[n_rows:].max() < len(columns)
        if self.spans_rows:
            self.columns = columns[order[:n_rows][self.is_penalised]]
            self.response = self._in_the_basis(problem.response)
            self.others = np.empty((len(self.columns), 0), order="F")
            self.extend(columns[order[n_rows:]])

    def extend(self, new: Indices) -> None:
        """Take in more columns."""
        self.columns = np.concatenate([self.columns, new])
        self.others = np.hstack([self.others, self._in_the_basis(_dense(self.problem, new))])

    def fits(self, near: Certificate) -> Iterator[Fit]:
        """Yield exact fits, whose deviations are the coefficients, starting near a point."""
        start = near.coef[self.columns[len(self.response) :]]
        target = np.concatenate([self.response - product(self.others, start), start])
        matrix = np.vstack([self.others, -np.eye(len(start))])
        return least_deviations(matrix, target, _GAP_SHARE * near.gap)

    def certify(self, fit: Fit) -> Certificate:
        """Return the certificate of a fit on the whole problem."""
        problem, n_rows = self.problem, len(self.factor)
        coef, signs = np.zeros(len(problem.weights)), np.zeros(n_rows)
        coef[self.columns], signs[self.is_penalised] = (
            fit.deviations,
            fit.dual[: len(self.response)],
        )
        dual = lapack.dgetrs(self.factor, np.arange(n_rows), signs)[0]
        return certify(problem, coef, problem.weights[0] * dual)

    def _in_the_basis(self, part: Array) -> Array:
        solved = lapack.dgetrs(self.factor, np.arange(len(self.factor)), part, trans=1)[0]
        return solved[self.is_penalised]


def _choose_basis(part: Array, free: Array) -> tuple[Array, Indices]:
    """Return a transposed basis as LU factors, and an order of the columns that it leads."""
    n_rows, order = len(part), np.arange(part.shape[1] + free.shape[1])
    length = _PREFERENCE * n_rows**0.5 * max(part.max(), -part.min())
    stacked = np.concatenate(
        [part.T, length * free.T], out=np.empty((len(order), n_rows), order="F")
    )
    factor, swaps, _ = lapack.dgetrf(stacked, overwrite_a=True)
    for place, other in enumerate(swaps):
        order[place], order[other] = order[other], order[place]
    return np.asfortranarray(factor[:n_rows]), order


def _dense(problem: Problem, columns: Indices) -> Array:
    return as_array(gather(problem.X, columns, problem.fit_intercept))


def _unpenalised(problem: Problem, part: Array) -> Array:
    """Return orthonormal directions that the columns and the response have lost."""
    X, n_rows = problem.X, len(problem.y)
    if isinstance(X, Adjusted) and X.basis is not None:
        return X.basis
    # Users centre their data too.
    is_centred = all(
        np.abs(v.sum(axis=0)).max() < _SINGULAR * norm(v.ravel("K"))
        for v in (part, problem.response)
    )
    return np.full((n_rows, int(problem.fit_intercept or is_centred)), n_rows**-0.5)
