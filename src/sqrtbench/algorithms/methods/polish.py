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

from sqrtbench.algorithms.methods.forms import Accepts
from sqrtbench.algorithms.methods.method import Method
from sqrtbench.algorithms.workspace.block import as_array
from sqrtbench.algorithms.workspace.subproblem import Step
from sqrtbench.core.certificate import norm
from sqrtbench.core.penalties.penalty import linear_pieces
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


class Polish(Method):
    """The method. It yields nothing unless the start is close."""

    name = "polish"
    accepts = Accepts()

    def iterate(self, start: Step) -> Iterator[Step]:
        """Yield the best point so far, every few changes of the atoms."""
        sub, is_close = start.sub, max(start.length, start.value - start.bound) < _NEARLY_EXACT
        if not (is_close and start.coef.any() and len(sub.y) * len(start.coef) < _MOST_ENTRIES):
            return
        active, best, seen = _ActiveSet(start), start, set()
        for count in range(1, _STEPS_PER_COLUMN * len(start.coef)):
            if (dual := active.descend()) is None:
                break
            step = sub.score(active.coef(), dual)
            best = min(best, step, key=lambda step: step.gap)
            atom = active.most_violated(step.correlations)
            # Only rounding could lead back to a state that was seen.
            if atom is None or (state := hash(atom.tobytes() + active.atoms.tobytes())) in seen:
                break
            seen.add(state)
            if not active.add(atom):
                break
            if count % _BATCH == 0:
                yield best
        yield best


class _ActiveSet:
    """Positive amounts of some atoms, with the full QR factorisation of their images."""

    def __init__(self, start: Step) -> None:
        self.penalty, self.rng = linear_pieces(start.sub.penalty), np.random.default_rng(0)
        A, y, self.basis = as_array(start.sub.block), start.sub.y, None
        if len(y) > len(start.coef) + 1:
            self.basis, triangle = qr(np.column_stack([A, y]), mode="economic")
            A, y = np.asfortranarray(triangle[:, :-1]), triangle[:, -1]
        self.A = A
        self.atoms, self.amounts = self.penalty.atoms(start.coef)
        signs, size = self.atoms.astype(float), len(self.atoms)
        self.costs = np.array([self.penalty.value(atom) for atom in signs])
        self.n_further = max(size - len(y), 0) + min(size, _MOST_DEPENDENT) + _SPARE
        self.y = np.append(y, np.zeros(self.n_further))
        Q, R = qr(np.vstack([A @ signs.T, self._noise(size)]))
        self.Q, self.R = Q, np.asfortranarray(R)

    def coef(self) -> Array:
        """Return the point that they add up to."""
        return np.einsum("k,kj->j", self.amounts, self.atoms)

    def descend(self) -> Array | None:
        """Go to the best positive amounts; return the dual point, or None on a breakdown."""
        while len(self.amounts):
            direction, dual = self._towards_optimum()
            falling = (direction < 0).nonzero()[0]
            room = self.amounts[falling] / -direction[falling]
            if dual is not None and room.min(initial=1.0) >= 1:
                self.amounts = self.amounts + direction
                return dual if self.basis is None else self.basis @ dual
            if len(falling) == 0:
                break
            leaving = int(falling[room.argmin()])
            self.amounts = np.delete(self.amounts + room.min() * direction, leaving).clip(0)
            self.atoms, self.costs = (
                np.delete(self.atoms, leaving, 0),
                np.delete(self.costs, leaving),
            )
            self.Q, self.R = qr_delete(self.Q, self.R, leaving, 1, "col", True, False)
        return None

    def most_violated(self, correlations: Array) -> np.ndarray | None:
        """Return the atom that should enter, if any. It keeps the ranking of those in use."""
        depths = self.atoms.sum(axis=0, dtype=np.int32)
        ranking = depths + correlations / (4 * np.abs(correlations).max())
        worst = self.penalty.violated_atoms(correlations, ranking, 1)
        return None if not len(worst) or (self.atoms == worst).all(axis=1).any() else worst[0]

    def add(self, atom: np.ndarray) -> bool:
        """Add an atom with an amount of zero, if there is room."""
        size, signs = len(self.amounts), atom.astype(float)
        if size + 1 >= len(self.y):
            return False
        image = np.append(self.A @ signs, self._noise(1))
        self.Q, self.R = qr_insert(self.Q, self.R, image, size, "col", None, True, False)
        self.atoms, self.amounts = np.vstack([self.atoms, atom]), np.append(self.amounts, 0.0)
        self.costs = np.append(self.costs, self.penalty.value(signs))
        return True

    def _solve(self, side: Array, transposed: bool = False) -> Array:
        """Solve with the triangle at the top of R, which LAPACK reads in place."""
        return dtrtrs(self.R, side, trans=transposed)[0]

    def _noise(self, count: int) -> Array:
        return _NOISE * self.rng.standard_normal((self.n_further, count))

    def _towards_optimum(self) -> tuple[Array, Array | None]:
        """Return the move to the optimum on these atoms and its dual point, or a ray and None."""
        charge = self._solve(self.costs, True)
        if not (slack := 1 - charge @ charge) > 0:
            return -self._solve(charge), None
        explained, residual = np.split(self.y @ self.Q, [len(charge)])
        length = max(norm(residual), 1e-300) / math.sqrt(slack)
        target = self._solve(explained - length * charge)
        dual = self.Q @ np.append(charge, residual / length)
        return target - self.amounts, dual[: len(self.A)]
