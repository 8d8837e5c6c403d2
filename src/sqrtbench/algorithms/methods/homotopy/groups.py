"""Slope on a few sums of columns, so that the cost follows the clusters and not the non-zeros.

Each cluster is ranked by correlation and cut into groups, finely where it is likely to split:
at its ends, and where the correlations most exceed the weights. A group's columns then move as
one. That last cut is the one that pivots on all columns would make, so a point that is optimal
on its own groups is optimal.
"""

import numpy as np

from sqrtbench.algorithms.exact.pattern import Pattern, cluster_columns, count_atoms, expand
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
from sqrtbench.algorithms.workspace.block import matvec, rmatvec
from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array, Indices

# Groups grow by this factor with their distance from a likely split.
_RATIO = 3
# They pay from this many columns, and this many for each cluster.
FEWEST_COLUMNS, _COLUMNS_PER_CLUSTER = 300, 12


def is_worth_grouping(sub: Subproblem, coef: Array) -> bool:
    """Return whether a point's groups would be far fewer than the columns."""
    if not sub.penalty.is_sorted or len(coef) < FEWEST_COLUMNS:
        return False
    return 0 < _COLUMNS_PER_CLUSTER * count_atoms(sub.penalty, coef) <= len(coef)


class Groups:
    """The groups of a step.

    Attributes
    ----------
    block, sizes, coef
        Each group's signed sum of columns, how many those are, and their magnitude.
    """

    def __init__(self, sub: Subproblem, step: Step) -> None:
        self.sub, weights = sub, sub.penalty.weights
        correlations = step.correlations
        signs = np.where(step.coef != 0, np.sign(step.coef), np.where(correlations < 0, -1.0, 1.0))
        magnitudes, pulls = np.abs(step.coef), signs * correlations
        members = np.lexsort((-pulls, -magnitudes))
        magnitudes = magnitudes[members]
        starts = _cuts(magnitudes, pulls[members] - weights).nonzero()[0]
        self.sizes, self.coef = np.diff(starts), magnitudes[starts[:-1]]
        self.pattern = Pattern(members, signs[members], starts, self.coef, self.coef)
        self.block = cluster_columns(sub.block, self.pattern)

    def score(self, coef: Array, dual: Array) -> Step:
        """Score the groups' coefficients on the whole subproblem."""
        sub = self.sub
        whole = expand(self.pattern, coef, len(sub.columns))
        residual = sub.y - matvec(self.block, coef)
        return sub.as_step(whole, dual, residual, rmatvec(sub.block, dual))


@kernel
def _cuts(magnitudes: Array, excesses: Array) -> Indices:
    """Mark the places at which a group starts, and the end."""
    size, first = len(magnitudes), 0
    is_cut = np.zeros(size + 1, np.bool_)
    for end in range(1, size + 1):
        if end < size and magnitudes[end] == magnitudes[first]:
            continue
        peak, highest, total = first, -np.inf, 0.0
        for place in range(first, end if magnitudes[first] == 0.0 else end - 1):
            total += excesses[place]
            if total > highest:
                peak, highest = place + 1, total
        for centre in (first, peak, end):
            distance = 0
            while distance < end - first:
                is_cut[max(centre - distance, first)] = is_cut[min(centre + distance, end)] = True
                distance = max(_RATIO * distance, 1)
        first = end
    return is_cut
