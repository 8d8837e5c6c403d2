"""What the solvers know of a penalty J. Only its own kernels, in some methods, know more.

A penalty is a named tuple of arrays, so that kernels accept it. Those of its methods that are
kernels can be called from other kernels too.
"""

from typing import Protocol, cast

import numpy as np

from sqrtbench.core.types import Array, Indices

# An atom whose correlation exceeds its cost by a smaller share than this is violated by rounding.
_LEAST_VIOLATION = 1e-14


class Penalty(Protocol):
    """A norm on the coefficients, or on those that are not negative."""

    @property
    def name(self) -> str:
        """Its name, for messages and tables."""

    @property
    def weights(self) -> Array:
        """Its weights."""

    @property
    def is_separable(self) -> bool:
        """Whether it is a sum over the coefficients or groups, where coordinate descent is best."""

    @property
    def is_piecewise_linear(self) -> bool:
        """Whether it has the methods of `PiecewiseLinear` too."""

    # Only a method's own kernels ask for these two. One kernel then serves both signs.

    @property
    def is_positive(self) -> bool:
        """Whether no coefficient may be negative."""

    @property
    def unsigned(self) -> "Penalty":
        """The same penalty without that constraint."""

    # The certificate and the proximal methods need only these three, which are kernels.

    def value(self, coef: Array) -> float:
        """Return J(coef)."""

    def dual_norm(self, correlations: Array) -> float:
        """Return J*(correlations); infinity if one is NaN."""

    def prox(self, point: Array, step: float, order: Indices) -> None:
        """Replace a point by the minimiser of step × J(x) + ‖x − point‖² / 2.

        ``order`` starts as 0, 1, 2, … and the caller keeps it between calls, to make sorting cheap.
        """

    # Working sets need these.

    def scores(self, correlations: Array, support: Indices) -> Array:
        """Return a score for each column outside a support; from 1 up it may enter."""

    def completed(self, columns: Indices) -> Indices:
        """Return some columns, with any others that a working set should hold beside them."""

    def column_factors(self, columns: Indices, norms: Array) -> Array:
        """Return factors that bring columns near a norm of 1, as far as this penalty allows."""

    def restricted(self, columns: Indices, factors: Array) -> "Penalty":
        """Return the penalty on some columns, after they are multiplied by such factors."""

    def scaled(self, factor: float) -> "Penalty":
        """Return a multiple of the penalty."""


class PiecewiseLinear(Penalty, Protocol):
    """What Newton's method, the pivots, the interior-point cuts and the exact finish need.

    An atom is a vector of signs, at a corner of the penalty's unit ball, and costs J(atom).
    """

    def mark_clusters(self, coef: Array, members: Indices, starts: Indices, costs: Array) -> int:
        """Find the groups of non-zeros whose magnitudes move as one; return how many. A kernel.

        Cluster k is written to ``members[starts[k]:starts[k + 1]]``, and the slope of J along it
        to ``costs[k]``. ``members`` comes as a guess at their order, such as `prox` leaves.
        """

    def atoms(self, coef: Array) -> tuple[np.ndarray, Array]:
        """Return atoms, as rows, and positive amounts of them that add up to coef and cost J."""

    def violated_atoms(self, correlations: Array, ranking: Array, count: int) -> np.ndarray:
        """Return up to count atoms whose correlation exceeds their cost, the worst first.

        Where there are too many to try, they are sought among the atoms of ``ranking``.
        """


def linear_pieces(penalty: Penalty) -> PiecewiseLinear:
    """Return a penalty that is piecewise linear, as such."""
    assert penalty.is_piecewise_linear
    return cast(PiecewiseLinear, penalty)


def worst_violations(ratios: Array, count: int) -> Indices:
    """Return the places of the largest few of those ratios that exceed 1, the largest first."""
    violated = (ratios > 1 + _LEAST_VIOLATION).nonzero()[0]
    return violated[np.argsort(-ratios[violated], kind="stable")[:count]]
