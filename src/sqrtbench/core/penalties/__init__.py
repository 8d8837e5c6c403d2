"""The penalties, one in each file. penalty.py says what the rest of the library may ask of one."""

import numpy as np

from sqrtbench.core.penalties.groups import Groups
from sqrtbench.core.penalties.lasso import Lasso
from sqrtbench.core.penalties.penalty import Penalty
from sqrtbench.core.penalties.positive import Positive
from sqrtbench.core.penalties.slope import Slope
from sqrtbench.core.types import Array, Indices


def make_penalty(weights: Array, positive: bool = False, labels: Indices | None = None) -> Penalty:
    """Return the penalty of non-increasing weights; equal ones need no sorting.

    ``labels`` numbers each column's group from zero. Groups of one column each are no groups.
    """
    penalty: Penalty = Lasso(weights) if weights[0] == weights[-1] else Slope(weights)
    if labels is not None and len(labels) > len(weights):
        penalty = Groups(penalty, labels, np.sqrt(np.bincount(labels)))
    return Positive(penalty) if positive else penalty
