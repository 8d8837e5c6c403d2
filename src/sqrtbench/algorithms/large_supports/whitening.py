"""A change of rows P that cuts the few largest singular values of A down to the next.

Correlated columns give A a few huge singular values, and the largest sets the primal-dual step.
The same problem in PA, Py and φ = P⁻¹θ has none. Its only price is that the ball ‖θ‖ ≤ 1 becomes
an ellipsoid.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from sqrtbench.algorithms.large_supports.model import Model
from sqrtbench.core.blas import dot, product
from sqrtbench.core.types import Array

# The singular vectors that are looked for, and the rounds of the power method that find them.
_RANK, _POWERS = 10, 2
# A singular value is cut if it is this many times the last one found.
_STANDS_OUT = 1.5
# Newton's method reaches the ellipsoid to this accuracy within that many steps.
_ACCURACY, _MOST_STEPS = 1e-14, 50


class Whitening(NamedTuple):
    """P multiplies each of some orthonormal directions by its factor, and leaves the rest."""

    directions: Array
    factors: Array

    @classmethod
    def of(cls, model: Model) -> "Whitening":
        """Find it for a model's columns."""
        rank = min(_RANK, len(model.y), len(model.coef))
        right = np.random.default_rng(0).standard_normal((len(model.coef), rank))
        for _ in range(_POWERS):
            left = linalg.qr(np.transpose([model.image(v) for v in right.T]), mode="economic")[0]
            right = np.transpose([model.correlate(u) for u in left.T])
        _, values, turn = linalg.svd(right, full_matrices=False)
        level = max(values[-1], 1.0)  # Columns have norm about 1.
        is_cut = values > _STANDS_OUT * level
        directions = linalg.qr(left.astype(float) @ turn.T, mode="economic")[0][:, is_cut]
        return cls(np.asfortranarray(directions), level / values[is_cut])

    def apply(self, vector: Array, power: int = 1) -> Array:
        """Return a power of P times a vector."""
        if not len(self.factors):
            return vector
        along = product(self.directions.T, vector)
        return vector + product(self.directions, (self.factors**power - 1) * along)

    def project(self, vector: Array) -> Array:
        """Return the nearest φ with ‖Pφ‖ ≤ 1, which is (1 + μP²)⁻¹ vector for some μ."""
        along = product(self.directions.T, vector)
        rest = vector - product(self.directions, along)
        squares = np.append(self.factors**2, 1.0)
        parts, mu = squares * np.append(along**2, dot(rest, rest)), 0.0
        for _ in range(_MOST_STEPS):
            shrunk = parts / (1 + mu * squares) ** 2
            total = shrunk.sum()
            if total <= 1 + _ACCURACY:
                break
            # Newton's step on 1/‖Pφ‖, which is nearly linear in μ.
            mu += total * (total**0.5 - 1) / (shrunk @ (squares / (1 + mu * squares)))
        return rest / (1 + mu) + product(self.directions, along / (1 + mu * squares[:-1]))
