"""The last digits of a residual that is zero, or almost.

A Gram matrix squares the residual and the angle between nearly duplicate columns, and loses
both under 1e-8. This active-set method keeps a QR factorisation of the columns themselves. Its
steps are dearer than pivots, so it runs only from close by. On given atoms finish.py's closed
form holds. It moves there, dropping any atom that reaches zero, and then the most violated one
enters. At zero residual that is the simplex method.

Source: Lawson and Hanson, "Solving least squares problems" (1974).
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import qr, qr_delete, qr_insert
from scipy.linalg.lapack import dtrtrs

from sqrtbench.algorithms.exact.atoms import Atoms
from sqrtbench.algorithms.iterate import ROUNDING_GAP
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
from sqrtbench.algorithms.workspace.block import as_array, rmatvec
from sqrtbench.core.blas import product
from sqrtbench.core.certificate import norm
from sqrtbench.core.types import Array

# It is for a residual and an absolute gap under this, with y of norm 1.
_NEARLY_EXACT = 1e-5
# Further rows of noise this small make the atoms independent, and the residual never zero.
_NOISE = 1e-14
# They are enough for this many dependent atoms, beyond those that outnumber the rows.
_MOST_DEPENDENT, _SPARE = 300, 32
# It takes no larger working set, and gives up after this many steps for each column.
_MOST_ENTRIES, _STEPS_PER_COLUMN = 3e7, 10
# So many steps make one that is yielded.
_BATCH = 8


def is_close(sub: Subproblem, step: Step) -> bool:
    """Return whether `polish` can start from a step."""
    is_small = len(sub.y) * len(step.coef) < _MOST_ENTRIES
    return is_small and max(step.length, step.value - step.bound) < _NEARLY_EXACT


def polish(sub: Subproblem, start: Step) -> Iterator[Step]:
    """Yield the best point so far, every few steps; nothing unless the start is close."""
    if start.gap <= ROUNDING_GAP or not is_close(sub, start):
        return
    face, best, seen = _Face(sub, start.coef), start, set()
    for count in range(1, _STEPS_PER_COLUMN * len(start.coef)):
        if (dual := face.descend()) is None:
            break
        step = sub.score(face.atoms.coef_of(face.atoms.labels, face.atoms.amounts), dual)
        best = min(best, step, key=lambda step: step.gap)
        label = face.atoms.most_violated(rmatvec(sub.block, dual))
        pattern = hash((label, face.atoms.labels.tobytes(), face.atoms.order.tobytes()))
        if label is None or pattern in seen or best.gap <= ROUNDING_GAP or not face.add(label):
            break
        seen.add(pattern)  # Only rounding could lead back to it.
        if count % _BATCH == 0:
            yield best
    yield best._replace(wants_pass=True)


class _Face:
    """Atoms, with the full QR factorisation of their images."""

    def __init__(self, sub: Subproblem, coef: Array) -> None:
        A, y, self.basis = as_array(sub.block), sub.y, None
        if len(y) > len(coef) + 1:
            self.basis, triangle = qr(np.column_stack([A, y]), mode="economic")
            A, y = np.asfortranarray(triangle[:, :-1]), triangle[:, -1]
        self.A, self.atoms, self.rng = A, Atoms(sub.penalty, coef), np.random.default_rng(0)
        size = len(self.atoms.labels)
        self.n_further = max(size - len(y), 0) + min(size, _MOST_DEPENDENT) + _SPARE
        self.y = np.append(y, np.zeros(self.n_further))
        Q, R = qr(np.vstack([self.atoms.images(A), self._noise(size)]))
        self.Q, self.R = Q, np.asfortranarray(R)

    def descend(self) -> Array | None:
        """Go to the best positive amounts; return the dual point, or None on a breakdown."""
        atoms = self.atoms
        while len(atoms.labels):
            direction, dual = self._towards_optimum()
            falling = (direction < 0).nonzero()[0]
            room = atoms.amounts[falling] / -direction[falling]
            if dual is not None and room.min(initial=1.0) >= 1:
                atoms.amounts = atoms.amounts + direction
                return dual if self.basis is None else product(self.basis, dual)
            if len(falling) == 0:
                break
            leaving = int(falling[room.argmin()])
            atoms.amounts = np.delete(atoms.amounts + room.min() * direction, leaving).clip(0)
            atoms.labels = np.delete(atoms.labels, leaving)
            self.Q, self.R = qr_delete(self.Q, self.R, leaving, 1, "col", True, False)
        return None

    def add(self, label: int) -> bool:
        """Add an atom with an amount of zero, if there is room."""
        atoms, size = self.atoms, len(self.atoms.labels)
        if size + 1 >= len(self.y):
            return False
        image = product(self.A, atoms.coef_of(np.array([label]), np.ones(1)))
        image = np.append(image, self._noise(1))
        self.Q, self.R = qr_insert(self.Q, self.R, image, size, "col", None, True, False)
        atoms.labels, atoms.amounts = np.append(atoms.labels, label), np.append(atoms.amounts, 0.0)
        return True

    def _solve(self, side: Array, transposed: bool = False) -> Array:
        """Solve with the triangle at the top of R, which LAPACK reads in place."""
        return dtrtrs(self.R, side, trans=transposed)[0]

    def _noise(self, count: int) -> Array:
        return _NOISE * self.rng.standard_normal((self.n_further, count))

    def _towards_optimum(self) -> tuple[Array, Array | None]:
        """Return the move to the optimum on these atoms and its dual point, or a ray and None."""
        size = len(self.atoms.labels)
        pull = self._solve(self.atoms.costs[self.atoms.labels], True)
        if not (slack := 1 - pull @ pull) > 0:
            return -self._solve(pull), None
        explained, residual = np.split(product(self.Q.T, self.y), [size])
        length = max(norm(residual), 1e-300) / math.sqrt(slack)
        target = self._solve(explained - length * pull)
        dual = product(self.Q, np.append(pull, residual / length))
        return target - self.atoms.amounts, dual[: len(self.A)]
