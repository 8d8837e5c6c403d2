"""Slope on many sparse columns of very unequal lengths, as words have in a text.

Slope cannot rescale its columns, so the longest sets FISTA's step for all, and it needs hundreds
of iterations. On a small Gram matrix those are cheap. Otherwise coordinate descent on clusters,
which fits its step to each, is the quicker.
"""

from collections.abc import Generator

import numpy as np

from sqrtbench.algorithms.acceleration.smoothing import Smoothed
from sqrtbench.algorithms.iterate import Iterate
from sqrtbench.algorithms.large_supports.columns import Columns
from sqrtbench.algorithms.methods.cd.descent import Descent
from sqrtbench.algorithms.working_sets.outer_loop import on_working_sets
from sqrtbench.core.certificate import Certificate
from sqrtbench.core.problem import Problem

# Lengths are unequal if the longest is this many times the median.
_UNEQUAL = 5.0
# A Gram matrix is small if a product with it costs under this share of one with the columns.
_SMALL_GRAM = 0.25
# Descent ends after this many steps that neither halve the gap nor add to the support.
_PATIENCE = 40


def is_uneven(columns: Columns) -> bool:
    """Return whether a working set is of this kind."""
    if columns.is_dense or not columns.problem.penalty.is_sorted:
        return False
    is_unequal = columns.lengths.max() > _UNEQUAL * np.median(columns.lengths)
    return bool(is_unequal) and columns.gram_read_cost > _SMALL_GRAM * columns.read_cost


def descend_on_clusters(
    problem: Problem, start: Certificate
) -> Generator[Iterate, None, Certificate]:
    """Yield the iterates of coordinate descent while it gains, and return the last certificate."""
    last, gap_to_halve, largest, idle = start, start.gap, 0, 0
    for iterate in on_working_sets(problem, start, False, Smoothed(Descent)):
        yield iterate
        idle += 1
        if iterate.certificate is not None:
            last, size = iterate.certificate, int(np.count_nonzero(iterate.coef))
            if last.gap < gap_to_halve / 2 or size > largest:
                gap_to_halve, largest, idle = min(last.gap, gap_to_halve), max(size, largest), 0
            if idle > _PATIENCE:
                break
    return last
