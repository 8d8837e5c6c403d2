"""What an algorithm is: a generator of iterates, with no stopping rule and no clock."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

from sqrtbench.algorithms.working_sets.subproblem import Form, Step
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.certificate import Certificate
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array

# A relative gap this small is rounding: no further step can be told from the last.
ROUNDING_GAP = 2e-15


class Task(NamedTuple):
    """What an algorithm is given.

    Attributes
    ----------
    problem, start
        The problem, and a point to start from or None for zero.
    finish, tol
        Whether to use the exact finish, and the gap that is wanted, or 0 if nobody knows.
    space
        The workspace, which earlier solves on the same X may have filled.
    """

    problem: Problem
    start: Certificate | None
    finish: bool
    tol: float
    space: Workspace


class Iterate(NamedTuple):
    """A step with its certificate, if one was made, or a certificate alone."""

    certificate: Certificate | None
    step: Step | None = None
    method: str = ""

    @property
    def coef(self) -> Array:
        """The point."""
        if self.certificate is not None:
            return self.certificate.coef
        assert self.step is not None
        return self.step.sub.lift_coef(self.step.coef)

    @property
    def dual(self) -> Array | None:
        """A guess at the dual optimum, unless it is the residual or would take a read of X."""
        if self.certificate is not None:
            return self.certificate.dual
        assert self.step is not None
        sub = self.step.sub
        return None if sub.is_gram or sub.form is Form.COMPRESSED else sub.lift_dual(self.step)


Algorithm: TypeAlias = Callable[[Task], Iterator[Iterate]]
