"""When to restart a Halpern iteration; ADMM and the primal-dual method share the rule.

Both apply a non-expansive map T as z ← (k T(z) + z₀)/(k + 1), and converge linearly if
the anchor z₀ is renewed at the right times.

Source: Lu and Yang, "Restarted Halpern PDHG for linear programming" (2024).
"""

import math

from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array

# Restart when the fixed-point error has fallen to the first share of its size at the
# anchor, or to the second and is rising again, or this run is the third share of all.
_ENOUGH, _SOME, _TOO_LONG = 0.2, 0.8, 0.2
# One restart changes a step length by at most this factor.
_MOST = 4.0


class Restarts:
    """The count of iterations since the anchor, and the errors seen since."""

    def __init__(self) -> None:
        self.total = 0
        self.reset()

    def reset(self) -> None:
        """Begin a run from a new anchor."""
        self.count = 0
        self._first_error = self._last_error = math.inf

    def due(self, n_iterations: int, first_error: float, error: float) -> bool:
        """Note a batch, with its first and last errors; return whether to restart."""
        if self.count == 0:
            self._first_error = first_error
        self.count += n_iterations
        self.total += n_iterations
        rising, self._last_error = error > self._last_error, error
        share = _SOME if rising else _ENOUGH
        if error <= share * self._first_error or self.count >= _TOO_LONG * self.total:
            self.reset()
            return True
        return False


def rebalanced(step: float, primal_move: float, dual_move: float) -> float:
    """Move a step length halfway, on a log scale, to the ratio of two distances moved."""
    if min(primal_move, dual_move) < 1e-14:  # Rounding says nothing about the ratio.
        return step
    return step * min(max(math.sqrt(primal_move / dual_move / step), 1 / _MOST), _MOST)


@kernel
def halpern(point: Array, image: Array, anchor: Array, k: int) -> None:
    """Reflect a point through its image, and pull it 1/(k + 2) of the way to the anchor."""
    pull = 1 / (k + 2)
    for i in range(len(point)):
        reflected = 2 * image[i] - point[i]
        point[i] = reflected + pull * (anchor[i] - reflected)
