"""Working sets: run a method on the columns that matter, and let a pass over X pick them.

A pass certifies the current point on the whole problem. If the whole gap is well above
the gap on the working set, columns are missing, and those most correlated with the dual
point join the support. For Slope, m columns take the m largest weights, which is exact
while the other coefficients are zero.

Source: Massias, Gramfort and Salmon, "Celer: a fast solver for the Lasso with dual
extrapolation" (2018).
"""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

from sqrtbench.algorithms.exact.finish import with_exact_finish
from sqrtbench.algorithms.iterate import ROUNDING_GAP, Iterate, Task
from sqrtbench.algorithms.working_sets.choice import Growth, is_held_up
from sqrtbench.algorithms.working_sets.subproblem import Form, Step, Subproblem
from sqrtbench.core.certificate import Certificate, certify, certify_zero

# The next pass comes when the gap on the working set is this share of the whole gap: on new
# columns, on new columns while many more are waiting, and once none are missing.
_GAP_SHARE, _GROWING_SHARE, _SETTLED_SHARE = 0.15, 0.4, 1e-4
# Columns go on being missed while a large working set is crowded, or has more of them than rows.
_WIDE_SHARE = 0.2
# Or when it is this share of the tolerance. The gaps of steps and passes differ a little.
MARGIN = 0.7
# Rounded columns are right to about this share of a gap near 1, and to less of a smaller one.
_ROUNDED_SHARE = 5e-4
# A working set is kept while the whole gap is at most this many times its own.
_TOLERATED_EXCESS = 1.5
# A slow method gets a pass anyway after this many steps, or a quarter of all so far, if
# they have read as many entries as that many passes do.
_STEPS_BETWEEN_PASSES, _READS_BETWEEN_PASSES = 12, 8

# Yields at least one step from the start, and ends only if no more can be gained. It may keep step
# sizes and factors from one subproblem to the next.
Method: TypeAlias = Callable[[Subproblem, Step], Iterator[Step]]


def on_rows(task: Task, method: Method, growth: Growth | None = None) -> Iterator[Iterate]:
    """Yield the iterates of a method that works in double precision on rows, true or compressed."""

    def run(sub: Subproblem, start: Step) -> Iterator[Step]:
        sub = sub.with_rows
        steps = method(sub, sub.adopt(start))
        return with_exact_finish(sub, steps) if task.finish else steps

    return on_working_sets(task, run, growth or Growth())


def on_working_sets(task: Task, method: Method, growth: Growth) -> Iterator[Iterate]:
    """Yield the iterates of a method that runs on a changing set of columns."""
    problem, space, certificate = task.problem, task.space, _first_point(task)
    yield Iterate(certificate, method="start")
    n_steps, lacks_columns = 0, True

    while certificate.gap > ROUNDING_GAP:
        if lacks_columns:
            space.hold(growth.next_columns(problem, certificate))
        share = _GROWING_SHARE if growth.is_large and growth.is_crowded else _GAP_SHARE
        is_wide = growth.is_large and (growth.is_crowded or len(space.columns) > len(problem.y))
        settled = _WIDE_SHARE if is_wide else _SETTLED_SHARE
        if not lacks_columns or len(space.columns) == len(problem.weights):
            share = _SETTLED_SHARE**1.5 if lacks_columns else settled
        sub = Subproblem(problem, space, certificate)
        last_pass, n_read, has_ended = n_steps, 0, False
        steps = method(sub, sub.lower(certificate))
        step = next(steps)
        while True:
            n_steps += 1
            n_read += step.count * int(step.sub.block.starts[-1])
            is_overdue = n_steps - last_pass >= max(_STEPS_BETWEEN_PASSES, n_steps // 4)
            is_overdue = is_overdue and n_read >= _READS_BETWEEN_PASSES * problem.X.size
            if step.wants_pass or is_overdue or step.gap <= _goal(step, certificate, share, task):
                certificate, last_pass, n_read = _make_pass(step), n_steps, 0
                yield Iterate(certificate, step, step.method)
                lacks_columns, share = _lacks_columns(step, certificate), settled
                if _must_restart(step, certificate, lacks_columns):
                    break
            elif not has_ended:
                yield Iterate(None, step, step.method)
            if (following := next(steps, None)) is not None:
                step = following
            elif last_pass < n_steps:
                step, has_ended = step._replace(wants_pass=True), True
            elif _is_exact(step):
                return
            else:
                space.trusts_gram = False
                break


def _first_point(task: Task) -> Certificate:
    """Return the start if it is better than zero, unless zero is optimal and so exact."""
    at_zero = task.problem.response_norm / math.sqrt(len(task.problem.y))
    if task.start is not None and task.start.value < at_zero * (1 - ROUNDING_GAP):
        return task.start
    return certify_zero(task.problem)


def _goal(step: Step, last: Certificate, share: float, task: Task) -> float:
    """Return the gap on the working set at which the next pass is due."""
    if step.sub.form is Form.SINGLE_COLUMNS:
        share = max(share, _ROUNDED_SHARE * last.gap)
    return max(share * last.gap, MARGIN * task.tol, ROUNDING_GAP)


def _make_pass(step: Step) -> Certificate:
    return certify(step.sub.problem, step.sub.lift_coef(step.coef), step.sub.lift_dual(step))


def _is_exact(step: Step) -> bool:
    return step.sub.form is Form.COLUMNS or not step.sub.space.trusts_gram


def _lacks_columns(step: Step, certificate: Certificate) -> bool:
    if certificate.gap <= _TOLERATED_EXCESS * step.gap and not step.wants_pass:
        return False
    # The gaps also differ by rounding, so check that outside columns are to blame.
    return is_held_up(step.sub.problem, step.sub.columns, certificate)


def _must_restart(step: Step, certificate: Certificate, lacks_columns: bool) -> bool:
    """Return whether a pass calls for other columns, a new centre, or the true rows."""
    if lacks_columns or step.sub.is_single or certificate.gap <= ROUNDING_GAP:
        return True
    if not _is_exact(step) and certificate.gap > _TOLERATED_EXCESS * step.gap:
        step.sub.space.trusts_gram = False
        return True
    return False
