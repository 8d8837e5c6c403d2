"""What an algorithm is: a generator of iterates, with no stopping rule and no clock."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

from sqrtbench.core.certificate import Certificate
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array

# A relative gap this small is rounding: no further step can be told from the last.
ROUNDING_GAP = 2e-15


class Iterate(NamedTuple):
    """A point, a guess at the dual optimum, and their certificate if one was made."""

    coef: Array
    dual: Array | None
    certificate: Certificate | None = None

    @classmethod
    def certified(cls, certificate: Certificate) -> "Iterate":
        """Return the iterate that a certificate speaks of."""
        return cls(certificate.coef, certificate.dual, certificate)


# Takes the problem, a starting point (None for zero), and whether to use the exact finish.
Algorithm: TypeAlias = Callable[[Problem, Certificate | None, bool], Iterator[Iterate]]
