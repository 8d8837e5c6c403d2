"""Which columns a path will need next, and how far they should carry it.

The square-root problem's solution is the ordinary one's at weights σw. Between kinks, each
correlation over that threshold is linear in the threshold's inverse, so two points foretell when a
column will enter. That tells a rising column from a near copy of one in use, which never enters.
"""

import numpy as np

from sqrtbench.algorithms.working_sets.choice import choose_columns, deep_enough
from sqrtbench.algorithms.working_sets.screening import pulls_of
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.certificate import Certificate
from sqrtbench.core.problem import Problem, with_scaled_weights
from sqrtbench.core.types import Array, Indices

# A working set has this many spare columns for each one in use, and that share may be idle.
_SPARE, _IDLE_SHARE = 0.7, 0.15
# All columns are taken once this share of them is held, if most look set to follow.
_FORETASTE = 0.08
# A kink may change any pace, so a column is taken to have at least this share of the usual one.
_LEAST_PACE = 0.2
# The threshold may fall to a power of the largest correlation that was left out. The power grows
# by this factor while all points pass, and shrinks by it if over that share fail.
_BOLDER, _MANY_FAILED = 1.2, 0.25
# Solving a point takes about this many times the entries of its Gram matrix.
_POINT_WORK = 10


class Outlook:
    """Chooses the working sets of one path, and learns from how they fare.

    Attributes
    ----------
    fewest
        How many points to try whatever is foretold, since they cost less than a pass.
    left_out
        The largest correlation outside the working set when that was chosen.
    """

    def __init__(self, problem: Problem, space: Workspace, fewest_new: int, most: int) -> None:
        self.problem, self.space, self.fewest_new, self.most = problem, space, fewest_new, most
        self.daring, self.fewest, self.left_out = 1.0, 1, 0.0
        self._latest: list[tuple[float, Certificate]] = []

    def note(self, scales: Array, found: list, tol: float) -> None:
        """Learn from the points at the first few scales; `hold` reads the last two."""
        self._latest = [*self._latest, *zip(scales, found, strict=False)][-2:]
        n_failed = sum(point.gap > tol for point in found)
        if n_failed == 0:
            self.daring, self.fewest = self.daring * _BOLDER, 2 * max(self.fewest, 1)
        elif n_failed > _MANY_FAILED * len(found):
            self.daring, self.fewest = self.daring / _BOLDER, self.fewest // 2
        affordable = self.problem.X.size // (_POINT_WORK * len(self.space.columns) ** 2)
        self.fewest = min(self.fewest, 2 * len(found), affordable)

    def hold(self, scales: Array, known: list[Certificate]) -> Array:
        """Choose the working set; return at each scale the least ‖r‖/‖y‖ that it should serve."""
        weights = self.problem.weights
        pulls, is_used = np.zeros(len(weights)), np.zeros(len(weights), bool)
        for scale, found in zip(scales, known, strict=False):
            np.maximum(pulls, np.abs(pulls_of(scale, found)), out=pulls)
            is_used |= found.coef != 0
        support, last = is_used.nonzero()[0], scales[len(known) - 1]
        size = self._size(scales, known[0], support, pulls)
        if size < len(weights) and len(self._latest) == 2:
            (old_scale, _), (new_scale, _) = self._latest
            if old_scale > new_scale >= last:
                pulls = np.where(pulls > weights[size], pulls, self._urgencies(weights[size]))
        self.space.hold(choose_columns(pulls, support, size), _IDLE_SHARE)
        if (size := len(self.space.columns)) == len(weights):
            return np.zeros(len(scales))
        pulls[self.space.columns] = 0.0
        self.left_out = pulls.max()
        share = self.left_out / weights[size] if self.left_out < weights[size] else 1.0
        length = known[-1].sigma * len(self.problem.y) ** 0.5 / self.problem.response_norm
        shortest = last * length * share**self.daring / scales
        shortest[: max(self.fewest - 1, 0)] = 0.0
        return shortest

    def _size(self, scales: Array, first: Certificate, support: Indices, pulls: Array) -> int:
        problem, (n_rows, n_columns) = self.problem, self.problem.X.shape
        size = len(support) + max(self.fewest_new, int(_SPARE * len(support)))
        if problem.penalty.is_sorted:
            n_held = max(size, len(self.space.columns))
            size = max(size, deep_enough(with_scaled_weights(problem, scales[0]), first, n_held))
        if n_rows < n_columns or size <= _FORETASTE * n_columns:
            return size
        # Of alike columns few have entered so far, though many began above today's threshold.
        level = n_rows * first.sigma * scales[0] * problem.weights[min(len(support), n_columns - 1)]
        n_were_above = np.count_nonzero(np.abs(problem.response_correlations) > level)
        n_called = np.count_nonzero(pulls * scales[0] > problem.weights[-1] * scales[-1])
        n_likely = n_called * min(3 * len(support) / (n_were_above + 1), 1)
        takes_all = 1.5 * size > n_columns or 2 * n_likely > n_columns <= self.most
        return n_columns if takes_all else size

    def _urgencies(self, limit: float) -> Array:
        """Return the correlations that would, at the usual pace, reach a limit when these do."""
        (old_scale, old), (new_scale, new) = self._latest
        fall = 1 - new_scale * new.sigma / max(old_scale * old.sigma, 1e-300)
        pulls = pulls_of(new_scale, new)
        paces, sizes = (pulls - pulls_of(old_scale, old)) / max(fall, 1e-9), np.abs(pulls)

        def urgency(pace: Array, size: Array) -> Array:
            return pace / (pace + np.maximum(limit - size, 1e-9 * limit))

        foretold = urgency(np.abs(paces), np.sign(paces) * pulls)
        return limit * np.maximum(foretold, urgency(_LEAST_PACE * sizes, sizes))
