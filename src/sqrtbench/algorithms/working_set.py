"""Which columns a working set takes: the support, and those that score highest outside it.

Source: Massias, Gramfort and Salmon, "Celer: a fast solver for the Lasso with dual
extrapolation" (2018).
"""

import math
from functools import reduce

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
# A separable penalty sorts nothing, so it takes all columns of an X with up to this many entries.
_SMALL_X = 60_000
# It also takes up to this many of a shared Gram matrix, which costs less than copying a part.
_SMALL_GRAM = 2000
# With a shared Gram matrix there are at least this many, by whether they are cheap.
_SPARE_ON_GRAM = {True: 400, False: 100}
# A working set that is to serve several strengths has at least this many.
_SPARE_ON_PATH = 150
# From this share of the columns on, leaving out the rest saves less than the passes it adds.
_NEARLY_ALL = 0.75


def choose_columns(path: Path) -> None:
    """Choose a path's next working set, from the points of its unsolved members."""
    n_columns, excluded = path.problem.X.shape[1], path.waiting[0].member.excluded
    is_used = reduce(np.logical_or, [found.point.coef != 0 for _, found in path.pending])
    support = is_used.nonzero()[0]
    columns = None if _takes_all(path, len(support)) else _most_promising(path, support)
    path.holds_all = columns is None
    columns = np.arange(n_columns) if columns is None else columns
    path.chosen = columns if excluded is None else columns[columns != excluded]


def take_up_columns(path: Path) -> Workspace:
    """Return a path's workspace, which is made anew if other columns have been chosen."""
    columns, path.chosen = path.chosen, None
    if columns is not None:
        if path.shared is not None and len(columns) == len(path.shared.columns):
            path.space = path.shared
        else:
            weakest = path.waiting[-1].member.scale
            path.space = Workspace(path.problem, columns, path.shared or path.space, weakest)
    assert path.space is not None
    return path.space


def lacks_columns(path: Path, found: Certificate) -> bool:
    """Return whether other columns than a path's own make a dual point more infeasible."""
    if path.holds_all:
        return False
    if path.space is None:
        return True
    penalty, columns = path.problem.penalty, path.space.columns
    inside = penalty.restricted(columns, np.ones(len(columns)))
    correlations = found.point.correlations
    return inside.dual_norm(correlations[columns]) < penalty.dual_norm(correlations)


def _takes_all(path: Path, n_used: int) -> bool:
    """Return whether choosing among the columns would cost more than it saves."""
    if path.shared is not None and len(path.waiting) > 1:
        return True
    n_rows, n_columns = path.problem.X.shape
    needs_no_copy = path.shared is not None and path.waiting[0].member.excluded is None
    is_small = n_rows * n_columns <= _SMALL_X or (needs_no_copy and n_columns <= _SMALL_GRAM)
    return is_small and _are_cheap(path, n_used)


def _are_cheap(path: Path, n_used: int) -> bool:
    """Return whether idle columns are neither sorted, nor copied before any is known to be used."""
    is_copied = path.shared is not None and path.waiting[0].member.excluded is not None
    return path.problem.penalty.is_separable and not (is_copied and n_used == 0)


def _most_promising(path: Path, support: Indices) -> Indices | None:
    """Return the support with the columns of highest score; or None, if that is nearly all."""
    penalty, (first, found) = path.problem.penalty, path.pending[0]
    scores = penalty.scores(found.point.correlations, support) / first.member.scale
    for progress, later in path.pending[1:]:
        others = penalty.scores(later.point.correlations, support)
        np.maximum(scores, others / progress.member.scale, out=scores)
    scores[support] = math.inf
    n_candidates = int(np.count_nonzero(scores >= _NEAR)) - len(support)
    size = _size(path, len(support), n_candidates)
    return None if size > _NEARLY_ALL * len(scores) else penalty.completed(_highest(scores, size))


def _size(path: Path, n_used: int, n_candidates: int) -> int:
    """Return how many columns to take."""
    problem, n_rows = path.problem, len(path.problem.y)
    fewest = max(math.sqrt(max(problem.design.size, _TURN_PRODUCTS) / n_rows), _FEWEST_SPARE)
    if path.shared is not None:
        fewest = max(fewest, _SPARE_ON_GRAM[_are_cheap(path, n_used)])
    if len(path.waiting) > 1:
        fewest = max(fewest, _SPARE_ON_PATH)
    room = max(_MOST_PER_ROW * n_rows - n_used, _LATE_GROWTH * n_used)
    n_spare = max(min(n_candidates, _MOST_PER_NONZERO * n_used, room), fewest)
    return max(n_used + int(n_spare), path.least_columns)


def _highest(scores: Array, size: int) -> Indices:
    """Return the places of the highest scores."""
    # Partitioning values is vectorised, and several times faster than ranking them.
    lowest = np.partition(scores, -size)[-size]
    columns = (scores >= lowest).nonzero()[0]
    if len(columns) > size:
        columns = np.sort(columns[np.argsort(-scores[columns], kind="stable")[:size]])
    return columns
