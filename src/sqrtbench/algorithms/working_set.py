"""Which columns a working set takes: the support, and those that score highest outside it.

Source: Massias, Gramfort and Salmon, "Celer: a fast solver for the Lasso with dual
extrapolation" (2018); Tibshirani and others, "Strong rules for discarding predictors in
lasso-type problems" (2012), for how far one working set may carry a path.
"""

import math

import numpy as np

from sqrtbench.algorithms.path import Path
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.certificate import Certificate
from sqrtbench.core.types import Array, Indices

# A column is a candidate if its score is within this share of entering.
_NEAR = 0.95
# The candidates may add this many columns for each one in use.
_MOST_PER_NONZERO = 3.0
# But few supports have many more columns than rows, so from this many for each row the working set
# grows only by that share.
_MOST_PER_ROW, _LATE_GROWTH = 1.5, 0.3
# There are at least this many spare columns, since a turn's Python costs more than they do.
_FEWEST_SPARE = 40
# There are as many as a Gram matrix can take in the time of a pass, or of this many products.
_TURN_PRODUCTS = 2_000_000
# A sparse column costs as much as a dense one of this many rows, or of all if that is less.
_SPARSE_ROWS = 200
# A shared Gram matrix makes them cheaper still; less so if the penalty has to sort them.
_SPARE_ON_GRAM = {True: 400, False: 100}
# With strengths to come there are this many for each in use, and twice the fewest.
_AHEAD = 0.7
# From this share of the columns on, leaving out the rest saves less than the passes it adds.
_NEARLY_ALL = 0.75


def renew_working_set(path: Path) -> None:
    """Choose a path's columns from the points of its unsolved members, and foretell their reach."""
    problem, (first, found), (last, at_last) = path.problem, path.failed[0], path.failed[-1]
    is_used, largest = found.point.coef != 0, np.abs(found.point.correlations)
    for progress, later in path.failed[1:]:
        is_used |= later.point.coef != 0
        ratio = first.member.scale / progress.member.scale
        np.maximum(largest, ratio * np.abs(later.point.correlations), out=largest)
    support = is_used.nonzero()[0]
    scores = problem.penalty.scores(largest, len(support)) / first.member.scale
    scores[support] = math.inf

    size = _size(path, len(support), int(np.count_nonzero(scores >= _NEAR)) - len(support))
    path.holds_all = size > _NEARLY_ALL * len(scores)
    columns, lowest = (np.arange(len(scores)), 0.0) if path.holds_all else _highest(scores, size)
    # A column enters when scale × σ has fallen to its score's share, if its correlation stays put.
    path.reach = lowest * last.member.scale * at_last.point.sigma
    if first.member.excluded is not None:
        columns = columns[columns != first.member.excluded]
    if path.shared is not None and len(columns) == len(scores):
        path.space = path.shared
    else:
        weakest = path.waiting[-1].member.scale
        path.space = Workspace(problem, columns, path.shared or path.space, weakest)


def lacks_columns(path: Path, found: Certificate) -> bool:
    """Return whether other columns than a path's own make a dual point more infeasible."""
    if path.holds_all or path.space is None:
        return not path.holds_all
    penalty, columns = path.problem.penalty, path.space.columns
    inside, correlations = (
        penalty.restricted(columns, np.ones(len(columns))),
        found.point.correlations,
    )
    return inside.dual_norm(correlations[columns]) < penalty.dual_norm(correlations)


def _size(path: Path, n_used: int, n_candidates: int) -> int:
    """Return how many columns to take."""
    problem, has_more_strengths = path.problem, len(path.waiting) > 1
    design, (n_rows, n_columns) = problem.design, problem.X.shape
    if path.shared is not None and has_more_strengths:
        return n_columns
    height = min(n_rows, _SPARSE_ROWS) if design.is_sparse else n_rows
    fewest = max(math.sqrt(design.size / n_rows), math.sqrt(_TURN_PRODUCTS / height), _FEWEST_SPARE)
    if path.shared is not None:
        fewest = max(fewest, _SPARE_ON_GRAM[problem.penalty.is_separable])
    if has_more_strengths:
        fewest = max(fewest, 2 * _FEWEST_SPARE, _AHEAD * n_used)
    room = max(_MOST_PER_ROW * n_rows - n_used, _LATE_GROWTH * n_used)
    n_spare = max(min(n_candidates, _MOST_PER_NONZERO * n_used, room), fewest)
    return max(n_used + int(n_spare), path.least_columns)


def _highest(scores: Array, size: int) -> tuple[Indices, float]:
    """Return the places of the highest scores, and the lowest of those."""
    # Partitioning values is vectorised, and several times faster than ranking them.
    lowest = np.partition(scores, -size)[-size]
    columns = (scores >= lowest).nonzero()[0]
    if len(columns) > size:
        columns = np.sort(columns[np.argsort(-scores[columns], kind="stable")[:size]])
    return columns, float(lowest)
