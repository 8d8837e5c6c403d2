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

from sqrtbench.algorithms.acceleration.smoothing import Minimiser, smoothing_dominates
from sqrtbench.algorithms.iterate import Iterate, Task
from sqrtbench.algorithms.methods.cd.descent import Descent
from sqrtbench.algorithms.methods.fista import Fista
from sqrtbench.algorithms.working_sets.outer_loop import on_rows
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
from sqrtbench.core.certificate import norm

# Below this the dual point, a residual over σ̂, would be mostly rounding.
_LOWEST_SIGMA = 1e-10
# New columns can only creep in at a tiny σ̂. So on a new working set σ̂ is raised until
# its own share of the gap, about σ̂‖θ‖, is this much.
_RESTART_SHARE = 0.3
# A gap under this share of the residual shows that the optimum's residual is not zero,
# so σ̂ cannot collapse and may follow at once.
_SAFE_SHARE = 0.1


def iterates(task: Task) -> Iterator[Iterate]:
    """Yield one iterate per batch of the inner solver."""
    return on_rows(task, _alternate)


def _alternate(sub: Subproblem, start: Step) -> Iterator[Step]:
    step, dual = start, start.dual
    ordinary: Minimiser = Fista() if sub.penalty.is_sorted else Descent()
    ordinary.start(sub, start)
    no_shift = np.zeros_like(dual)
    raised = _RESTART_SHARE * min((step.value - step.bound) / (norm(dual) or 1.0), 1.0)
    sigma = max(step.length, raised, _LOWEST_SIGMA)
    while True:
        step = ordinary.run(None, sigma, sigma)
        length = step.length
        yield step
        if (
            length > sigma
            or step.value - step.bound < _SAFE_SHARE * length
            or smoothing_dominates(step, no_shift, sigma, sigma)
        ):
            sigma = max(length, _LOWEST_SIGMA)
