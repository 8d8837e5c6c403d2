"""Which columns a working set takes, judged by the correlations of a certificate."""

import math

import numpy as np

from sqrtbench.algorithms.exact.pattern import count_atoms
from sqrtbench.core.adjusted import fills_in, is_dense
from sqrtbench.core.certificate import Certificate, at_own_residual
from sqrtbench.core.penalty import Penalty, dual_norm
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Indices, Matrix

# Fewer new columns than this cost less to iterate on than a step's fixed overhead.
FEWEST_NEW = 40
# A working set grows at least this fast until the gap has halved, so the sets cannot cycle.
_GROWTH = 1.1
# A column is a candidate to enter if its correlation is within this share of its weight.
_NEAR = 0.95
# Fewer columns than this are left to the usual growth, as is an excess that may be rounding.
_MANY, _ROUNDING = 300, 1e-6
# A working set is too shallow if it holds under this share of the dual point's infeasibility.
_SHALLOW = 0.1
# It then takes this many times the columns that may enter as one cluster.
_SPARE = 1.3
# That is a guess, so the working set grows by at most this factor.
_MOST_GROWTH = 4
# The columns offered were alike if under this share of them entered.
_ALIKE = 0.25
# A support is large from this many atoms on.
LARGE = 200
# It will be if this share of the columns offered enters, each making that share of a cluster.
_ENTERING_SHARE, _DISTINCT_SHARE = 0.7, 0.5
# It then grows by this factor, or to this share of the rows; up to this many times the rows, or
# the support.
_BOLD_GROWTH, _ROW_SHARE, _MOST_PER_ROW, _MOST_PER_ACTIVE = 4.0, 0.25, 1.5, 1.3
# A sparse one is taken to be large once so many columns call, and has room for that many.
_SPARSE_CALLS, _SPARSE_ROOM = 80, 1000
# From this share of the columns on, leaving out the rest saves less than the passes it adds.
_NEARLY_ALL = 0.75


class Growth:
    """Chooses one solve's working sets. As a rule each adds at most ``speed`` times the support.

    Attributes
    ----------
    is_large
        Whether the support has shown that it will be large, if ``may_be_bold``. The working sets
        then take nearly all the columns that call for a place.
    is_crowded
        Whether so many are calling that the last working set is far from the final one.
    are_alike
        Whether few of the columns that were offered have entered.
    """

    def __init__(
        self, fewest_new: int = FEWEST_NEW, may_be_bold: bool = False, speed: int = 1
    ) -> None:
        self.fewest_new, self.may_be_bold, self.speed = fewest_new, may_be_bold, speed
        self.is_large = self.is_crowded = self.are_alike = False
        self._gap_to_halve, self._size, self._n_held, self._n_active = math.inf, 0, 0, 0

    def next_columns(self, problem: Problem, certificate: Certificate) -> Indices:
        """Return the support and the columns about to enter."""
        if certificate.gap < self._gap_to_halve / 2:
            self._gap_to_halve, self._size = certificate.gap, 0
        support = (certificate.coef != 0).nonzero()[0]
        if self.may_be_bold and not self.is_large:
            self.is_large = self._will_be_large(problem, certificate, support)
        if self.is_large:
            size = self._bold_size(problem, certificate, support)
            columns = choose_columns(certificate.correlations, support, max(size, self._size + 1))
        else:
            columns = self._cautious_columns(problem, certificate, support)
        self._size = self._n_held = len(columns)
        self._n_active = len(support)
        return columns

    def _cautious_columns(
        self, problem: Problem, certificate: Certificate, support: Indices
    ) -> Indices:
        n_new = self.fewest_new
        self.is_crowded = not len(support)
        if len(support):
            waiting, most = candidates(problem, certificate, support), self.speed * len(support)
            n_new = max(min(waiting, most), n_new)
            self.is_crowded = waiting > n_new
        size = max(len(support) + n_new, int(_GROWTH * self._size))
        pulls, n_offered = certificate.correlations, self._n_held - self._n_active
        self.are_alike |= len(support) - self._n_active < _ALIKE * n_offered
        if self.are_alike and self.is_crowded and not problem.penalty.is_sorted:
            pulls = _peaks_first(pulls, problem.weights[0] / certificate.excess)
        columns = choose_columns(pulls, support, size)
        if _is_deep(problem, columns, certificate):
            size = deep_enough(problem, certificate, len(columns))
            if size > len(columns):
                return choose_columns(certificate.correlations, support, size)
        return columns

    def _bold_size(self, problem: Problem, certificate: Certificate, support: Indices) -> int:
        (n_rows, n_columns), n_active = problem.X.shape, len(support)
        called = n_active + candidates(problem, certificate, support)
        room = _ROW_SHARE * n_rows if is_dense(problem.X) else _SPARSE_ROOM
        size = min(
            called,
            max(_BOLD_GROWTH * n_active, room),
            max(_MOST_PER_ROW * n_rows, _MOST_PER_ACTIVE * n_active),
        )
        takes_all = n_rows >= n_columns and size > _NEARLY_ALL * n_columns
        self.is_crowded = not takes_all and called > _MOST_PER_ACTIVE * n_active
        return n_columns if takes_all else max(int(size), n_active + 1)

    def _will_be_large(self, problem: Problem, certificate: Certificate, support: Indices) -> bool:
        """Return whether it is, or took in nearly all it was offered with more waiting."""
        n_atoms = count_atoms(problem.penalty, certificate.coef[support])
        if n_atoms >= LARGE:
            return True
        # On sparse columns a sweep costs so little that a wrong guess does too.
        if not is_dense(problem.X) and candidates(problem, certificate, support) >= _SPARSE_CALLS:
            return True
        offered = max(self._n_active, self.fewest_new)
        has_grown = len(support) - self._n_active >= _ENTERING_SHARE * offered
        if self.are_alike or not has_grown or n_atoms < _DISTINCT_SHARE * len(support):
            return False
        return (
            n_atoms + candidates(problem, at_own_residual(problem, certificate), support) >= LARGE
        )


def may_be_large(X: Matrix) -> bool:
    """Return whether X leaves room for a large support, whose columns can be held."""
    return min(X.shape) >= LARGE and not fills_in(X)


def candidates(problem: Problem, certificate: Certificate, support: Indices) -> int:
    """Return how many columns outside the support are about to enter."""
    weight = problem.weights[min(len(support), len(problem.weights) - 1)]
    near = np.abs(certificate.correlations) >= _NEAR * weight / certificate.excess
    near[support] = False
    return int(np.count_nonzero(near))


def _peaks_first(correlations: Array, limit: float) -> Array:
    """Put the columns that exceed a limit and both their neighbours before the others.

    In ordered data, such as signals and genomes, a peak's neighbours are nearly copies of it.
    """
    sizes = np.abs(correlations)
    above = (sizes > limit).nonzero()[0]
    beside = np.maximum(sizes.take(above - 1, mode="clip"), sizes.take(above + 1, mode="clip"))
    sizes[above[sizes[above] >= beside]] += sizes[above].max(initial=0.0)
    return sizes


def _is_deep(problem: Problem, columns: Indices, certificate: Certificate) -> bool:
    """Return whether Slope's dual point is infeasible mainly through more columns than these."""
    penalty, excess = problem.penalty, certificate.excess
    if not penalty.is_sorted or len(penalty.weights) < _MANY + len(columns):
        return False
    inside = Penalty(penalty.weights[: len(columns)], True)
    held = excess * dual_norm(inside, certificate.correlations[columns]) - 1
    return excess > 1 + _ROUNDING and held < _SHALLOW * (excess - 1)


def deep_enough(problem: Problem, certificate: Certificate, n_held: int) -> int:
    """Return room for those of Slope's largest correlations that most exceed their weights.

    Alike columns may be unable to enter one by one, and yet do so by thousands as one cluster.
    """
    magnitudes = np.abs(certificate.correlations) * certificate.excess
    ranked = np.sort(magnitudes[magnitudes > problem.weights[-1]])[::-1]
    excess = (ranked - problem.weights[: len(ranked)]).cumsum()
    depth = int(excess.argmax()) + 1 if len(ranked) else 0
    return min(int(_SPARE * depth), _MOST_GROWTH * n_held)


def choose_columns(correlations: Array, support: Indices, size: int) -> Indices:
    """Return the support, filled up to size with the most correlated of the others."""
    priority = np.abs(correlations)
    n_left_out = len(priority) - size
    if n_left_out <= 0:
        return np.arange(len(priority))
    priority[support] = np.finfo(float).max
    # Partitioning values is vectorised, and several times faster than ranking them.
    threshold = np.partition(priority, n_left_out)[n_left_out]
    columns = (priority >= threshold).nonzero()[0]
    if len(columns) > size:
        columns = np.sort(columns[np.argsort(-priority[columns], kind="stable")[:size]])
    return columns


def is_held_up(problem: Problem, columns: Indices, certificate: Certificate) -> bool:
    """Return whether other columns than these make the dual point more infeasible."""
    whole, correlations = problem.penalty, certificate.correlations
    inside = Penalty(whole.weights[: len(columns)], whole.is_sorted)
    return dual_norm(inside, correlations[columns]) < dual_norm(whole, correlations)
