"""The penalties, one in each file. penalty.py says what the rest of the library may ask of one."""

from sqrtbench.core.penalties.lasso import Lasso
from sqrtbench.core.penalties.penalty import Penalty
from sqrtbench.core.penalties.slope import Slope
from sqrtbench.core.types import Array


def make_penalty(weights: Array) -> Penalty:
    """Return the penalty of non-increasing weights; equal ones need no sorting."""
    return Lasso(weights) if weights[0] == weights[-1] else Slope(weights)
