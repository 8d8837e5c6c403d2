"""Which columns a working set takes, judged by the correlations of a certificate."""

import numpy as np

from sqrtbench.core.certificate import Certificate
from sqrtbench.core.penalty import Penalty, dual_norm
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Indices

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


def next_columns(
    problem: Problem, certificate: Certificate, fewest_new: int, least: int
) -> Indices:
    """Return the support and the columns about to enter, as a rule no more than are in use."""
    support, n_new = (certificate.coef != 0).nonzero()[0], fewest_new
    if len(support) > fewest_new:
        n_new = min(max(candidates(problem, certificate, support), fewest_new), len(support))
    columns = choose_columns(certificate, support, max(len(support) + n_new, least))
    if _is_deep(problem, columns, certificate):
        size = min(int(_SPARE * _depth(problem, certificate)), _MOST_GROWTH * len(columns))
        if size > len(columns):
            return choose_columns(certificate, support, size)
    return columns


def candidates(problem: Problem, certificate: Certificate, support: Indices) -> int:
    """Return how many columns outside the support are about to enter."""
    weight = problem.weights[min(len(support), len(problem.weights) - 1)]
    near = np.abs(certificate.correlations) >= _NEAR * weight / certificate.excess
    near[support] = False
    return int(np.count_nonzero(near))


def _is_deep(problem: Problem, columns: Indices, certificate: Certificate) -> bool:
    """Return whether Slope's dual point is infeasible mainly through more columns than these."""
    penalty, excess = problem.penalty, certificate.excess
    if not penalty.is_sorted or len(penalty.weights) < _MANY + len(columns):
        return False
    inside = Penalty(penalty.weights[: len(columns)], True)
    held = excess * dual_norm(inside, certificate.correlations[columns]) - 1
    return excess > 1 + _ROUNDING and held < _SHALLOW * (excess - 1)


def _depth(problem: Problem, certificate: Certificate) -> int:
    """Return how many of Slope's largest correlations, together, most exceed their weights.

    Alike columns may be unable to enter one by one, and yet do so by thousands as one cluster.
    """
    magnitudes = np.abs(certificate.correlations) * certificate.excess
    ranked = np.sort(magnitudes[magnitudes > problem.weights[-1]])[::-1]
    excess = (ranked - problem.weights[: len(ranked)]).cumsum()
    return int(excess.argmax()) + 1 if len(ranked) else 0


def choose_columns(certificate: Certificate, support: Indices, size: int) -> Indices:
    """Return the support, filled up to size with the most correlated of the others."""
    priority = np.abs(certificate.correlations)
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
