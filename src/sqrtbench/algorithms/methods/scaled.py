"""Scaled alternation: an ordinary Lasso or Slope at weights σ̂w, then a new σ̂, in turn.

The ordinary problem is solved on working sets from the previous solution: the Lasso by
coordinate descent, Slope by accelerated proximal gradient. It is solved only until its
gap is small beside what a new σ̂ would gain. At zero residual σ̂ tends to 0 and that gain
with it, so the inner solves tighten of their own accord, and grow ever slower.

Source: Derumigny, "Improved bounds for Square-Root Lasso and Square-Root Slope" (2018),
Algorithm 2; Sun and Zhang, "Scaled sparse linear regression" (2012), for the Lasso.
"""

from collections.abc import Iterator

import numpy as np

from sqrtbench.algorithms.methods.cd.descent import Descent
from sqrtbench.algorithms.methods.fista import Fista
from sqrtbench.algorithms.methods.method import Method
from sqrtbench.algorithms.methods.smoothing import smoothing_dominates
from sqrtbench.algorithms.workspace.subproblem import Step
from sqrtbench.core.penalties import Penalty

# Below this the dual point, a residual over σ̂, would be mostly rounding.
_LOWEST_SIGMA = 1e-10
# New columns can only creep in at a tiny σ̂. So on a new working set σ̂ is raised until
# its own share of the gap, about σ̂‖θ‖, is this much.
_RESTART_SHARE = 0.3
# A gap under this share of the residual shows that the optimum's residual is not zero,
# so σ̂ cannot collapse and may follow at once.
_SAFE_SHARE = 0.1


class Scaled(Method):
    """The method, around one that solves the ordinary problem."""

    name = "scaled"

    def __init__(self, penalty: Penalty, finish: bool) -> None:
        super().__init__(penalty, finish)
        self.ordinary = (Descent if penalty.is_separable else Fista)(penalty, finish)
        self.accepts = self.ordinary.accepts

    def iterate(self, start: Step) -> Iterator[Step]:
        """Yield the steps of the inner solver."""
        step, no_shift = start, np.zeros(len(start.dual))
        raised = _RESTART_SHARE * min((step.value - step.bound) / (step.radius or 1.0), 1.0)
        sigma = max(step.length, raised, _LOWEST_SIGMA)
        while True:
            yield (step := self.ordinary.take_step(step, no_shift, sigma, sigma))
            if (
                step.length > sigma
                or step.value - step.bound < _SAFE_SHARE * step.length
                or smoothing_dominates(step, no_shift, sigma, sigma)
            ):
                sigma = max(step.length, _LOWEST_SIGMA)
