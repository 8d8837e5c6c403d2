"""Reading the square-root problem's solutions off an ordinary Lasso's or Slope's path.

The ordinary solution at α solves the square-root problem at the scale α/σ̂. While its pattern
stays the same, the coefficients are affine in α, and σ̂² is affine in α².
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .task import Array, Fit

# A residual variance under this share of y's is rounding.
_ZERO_VARIANCE = 1e-24


class Places(NamedTuple):
    """For each scale, the knots above and below it, its α, and the share of the way down.

    A scale beyond either end gets that end, as both knots.
    """

    above: NDArray[np.intp]
    below: NDArray[np.intp]
    alphas: Array
    along: Array

    def rows(self, used: NDArray[np.bool_], coefs: Array) -> Array:
        """Return each scale's coefficients, from the knots' rows of those that are ``used``."""
        rows, upper = np.zeros((len(self.along), len(used))), coefs[self.above]
        rows[:, used] = upper + self.along[:, None] * (coefs[self.below] - upper)
        return rows


def locate(alphas: Array, variances: Array, scales: Array) -> Places:
    """Return where α = σ̂ × scale, among knots with falling alphas and these σ̂²."""
    # The last knot of an interpolating path would balance only by being zero on both sides.
    is_real = variances > _ZERO_VARIANCE * variances[0]
    squares = alphas**2
    reached = np.divide(squares, variances, out=np.full(len(alphas), np.inf), where=is_real)
    # Loose fits need not come in order; the first knot to pass a scale counts.
    past = np.searchsorted(-np.minimum.accumulate(reached), -(scales**2))
    above, below = np.maximum(past - 1, 0), np.minimum(past, len(alphas) - 1)
    high, low = (squares[k] - scales**2 * variances[k] for k in (above, below))
    share = (high / np.where(high > low, high - low, np.inf)).clip(0, 1)
    found = np.sqrt(squares[above] + share * (squares[below] - squares[above]))
    width = alphas[above] - alphas[below]
    return Places(above, below, found, (alphas[above] - found) / np.where(width > 0, width, np.inf))


def cut_path(
    task: Fit, alphas: Array, coefs: Array, variances: Array | None = None
) -> Iterator[dict[str, Array]]:
    """Yield, for each scale, the point of a Lasso path where α = σ̂ × weight, or its end.

    ``coefs`` has a column for each of the ``alphas``, and ``variances`` σ̂² there, if it is known.
    """
    if variances is None:
        variances = task.sigma(coefs.T) ** 2
    used = np.asarray(coefs.any(axis=1))
    places = locate(alphas, variances, task.weights[0] * task.scales)
    return ({"coef": row} for row in places.rows(used, coefs[used].T))
