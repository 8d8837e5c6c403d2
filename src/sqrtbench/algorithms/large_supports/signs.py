"""Telling early that a support is going to be large."""

from sqrtbench.algorithms.working_sets.choice import candidates
from sqrtbench.algorithms.working_sets.costs import count_atoms
from sqrtbench.core.adjusted import fills_in, is_dense
from sqrtbench.core.certificate import Certificate, at_own_residual
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Matrix

# From this many atoms on, iterations are worth a trial before pivots.
_LARGE = 250
# Columns are unlike each other if this share of those offered enters.
_ENTERING_SHARE = 0.7
# And if, in Slope, they make this many clusters each.
_DISTINCT_SHARE = 0.5
# With fewer entries, the Python around each sweep takes longer than it does.
_MANY_ENTRIES = 200_000
# With more columns waiting than this share of the rows, the residual may be heading for zero.
_MOST_PER_ROW = 0.5


def may_be_large(X: Matrix) -> bool:
    """Return whether X leaves room for a large support, whose columns the rounds can hold."""
    return min(X.shape) >= _LARGE and not fills_in(X)


def is_large(problem: Problem, certificate: Certificate, n_before: int, fewest_new: int) -> bool:
    """Return whether a support is large, or took in nearly all it was offered with more waiting.

    ``n_before`` is its size at the pass before.
    """
    n_atoms, support = count_atoms(problem.penalty, certificate.coef), certificate.coef.nonzero()[0]
    if n_atoms >= _LARGE:
        return True
    if _favours_sweeps(problem):
        waiting = candidates(problem, at_own_residual(problem, certificate), support)
        if _LARGE <= waiting <= _MOST_PER_ROW * len(problem.y):
            return True
    has_grown = len(support) - n_before >= _ENTERING_SHARE * max(n_before, fewest_new)
    if not has_grown or n_atoms < _DISTINCT_SHARE * len(support):
        return False
    return n_atoms + candidates(problem, at_own_residual(problem, certificate), support) >= _LARGE


def _favours_sweeps(problem: Problem) -> bool:
    """Return whether it is a sparse Lasso, where one Gram matrix costs dozens of sweeps."""
    X = problem.X
    return not (is_dense(X) or problem.penalty.is_sorted) and X.size >= _MANY_ENTRIES
