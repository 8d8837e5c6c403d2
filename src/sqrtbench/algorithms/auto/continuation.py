"""A weak penalty on wide data is approached from a stronger one.

It would let any large working set fit y exactly, and mending such a set takes many passes. A
stronger penalty keeps a residual while the columns are found. Once that vanishes, the solution is
the same for all weaker ones.
"""

from collections.abc import Generator

from sqrtbench.algorithms.iterate import Iterate, Task
from sqrtbench.algorithms.working_sets.choice import Growth
from sqrtbench.algorithms.working_sets.outer_loop import Method, on_working_sets
from sqrtbench.core.certificate import Certificate, at_own_residual, certify_again, is_inside
from sqrtbench.core.problem import with_scaled_weights

# Each penalty is this many times weaker than the last, and at least that many times the true one.
_DROP, _LEAST_SCALE = 3.0, 2.0
# It is left at this gap, or at that one if it fits exactly and so has the final columns.
_ROUGH, _CLOSE = 0.3, 0.05


def may_overfit(task: Task, growth: Growth) -> bool:
    """Return whether many unlike columns are rushing in, with enough left to span the rows."""
    n_rows, n_columns = task.problem.X.shape
    is_rushing = growth.is_large and growth.is_crowded and not growth.are_alike
    return is_rushing and task.space.is_dense and n_columns > 2 * n_rows


def approach(
    task: Task, found: Certificate, method: Method, growth: Growth
) -> Generator[Iterate, None, Certificate | None]:
    """Yield iterates that are certified for the true weights; return the last, if there are any."""
    problem, last = task.problem, None
    found = at_own_residual(problem, found)
    scale = found.excess
    while (scale := scale / _DROP) > _LEAST_SCALE:
        stronger = with_scaled_weights(problem, scale)
        start = certify_again(stronger, at_own_residual(problem, last) if last else found)
        for iterate in on_working_sets(
            task._replace(problem=stronger, start=start), method, growth
        ):
            if (seen := iterate.certificate) is None:
                yield iterate
            elif iterate.step is not None:
                last = certify_again(problem, seen)
                yield iterate._replace(certificate=last)
                if is_inside(seen) and seen.gap < _CLOSE:
                    return last
                if not is_inside(seen) and seen.gap < _ROUGH:
                    break
    return last
