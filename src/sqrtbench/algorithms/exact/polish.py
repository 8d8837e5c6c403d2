"""The last digits of a residual that is almost, but not quite, zero.

A Gram matrix squares the residual and the angle between nearly duplicate columns, and loses
both under 1e-8. This active-set method factors the columns themselves, anew at each step, so it
is slow and runs only where the pivots stop short. Its atoms are the cuts of the dual: a column
for the Lasso, and the mean of a set of columns for Slope. On given atoms, finish.py's closed
form holds; it moves there until an atom leaves, and then the most violated cut enters.

Source: Lawson and Hanson, "Solving Least Squares Problems" (1974), chapter 23.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.linalg import qr, solve_triangular

from sqrtbench.algorithms.exact.cuts import as_atoms, support_cuts, violated_cuts
from sqrtbench.algorithms.iterate import ROUNDING_GAP
from sqrtbench.algorithms.working_sets.block import as_matrix, rmatvec
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
from sqrtbench.core.certificate import norm
from sqrtbench.core.types import Array

# It is for a residual and an absolute gap under this, with y of norm 1.
_NEARLY_EXACT = 1e-5
# Rows of this times the identity make the atoms independent, and the residual never zero.
_RIDGE = 1e-14
# It gives up after this many steps for each column, or this many multiply-adds.
_STEPS_PER_COLUMN, _MOST_WORK = 10, 2e10


def polish(sub: Subproblem, start: Step) -> Iterator[Step]:
    """Yield each point that has a smaller gap than those before; none if the start is far."""
    if max(norm(start.residual), start.value - start.bound) > _NEARLY_EXACT:
        return
    cuts = support_cuts(sub.penalty, start.coef, len(start.coef))
    step_cost = (len(sub.y) + len(cuts)) * len(cuts) ** 2
    if not 0 < 10 * step_cost < _MOST_WORK:
        return
    atoms, _ = as_atoms(sub.penalty, cuts)
    amounts = np.linalg.lstsq(atoms.toarray(), start.coef, rcond=None)[0].clip(0)
    gap = start.gap
    for _ in range(int(min(_STEPS_PER_COLUMN * len(start.coef), _MOST_WORK / step_cost))):
        if gap <= ROUNDING_GAP or not cuts:
            return
        atoms, limits = as_atoms(sub.penalty, cuts)
        direction, dual = _towards_optimum(sub, atoms, limits, amounts)
        falling = (direction < 0).nonzero()[0]
        room = amounts[falling] / -direction[falling]
        if dual is None or room.min(initial=1.0) < 1:
            if len(falling) == 0:
                return
            leaving = falling[room.argmin()]
            amounts = np.delete(amounts + room.min() * direction, leaving).clip(0)
            del cuts[leaving]
            continue
        amounts = amounts + direction
        step = sub.score(atoms @ amounts, dual)
        if step.gap < gap:
            gap = step.gap
            yield step
        new = violated_cuts(sub.penalty, step.coef, rmatvec(sub.block, dual), 4)
        new = [cut for cut in new if cut not in cuts][:1]
        if not new:
            return
        cuts, amounts = cuts + new, np.append(amounts, 0.0)


def _towards_optimum(
    sub: Subproblem, atoms: sparse.csc_array, limits: Array, amounts: Array
) -> tuple[Array, Array | None]:
    """Return the move to the optimum on these atoms and its dual point, or a ray and None."""
    Z = as_matrix(sub.block) @ atoms
    Z = Z.toarray() - sub.block.means @ atoms if sparse.issparse(Z) else Z
    Q, R = qr(np.vstack([Z, _RIDGE * np.eye(len(limits))]), mode="economic", check_finite=False)
    pull = solve_triangular(R, limits, trans="T")
    slack = 1 - pull @ pull
    if slack <= 0:
        return -solve_triangular(R, pull), None
    residual, explained = np.append(sub.y - Z @ amounts, -_RIDGE * amounts), np.zeros(len(limits))
    for _ in range(2):  # One projection leaves the rounding of what it removed.
        part = Q.T @ residual
        residual, explained = residual - Q @ part, explained + part
    length = max(norm(residual), 1e-300) / math.sqrt(slack)
    dual = residual / length + Q @ pull
    return solve_triangular(R, explained - length * pull), dual[: len(sub.y)]
