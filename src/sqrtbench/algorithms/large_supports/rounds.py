"""Rounds of first-order iterations on a large working set, each ended by a pass over X.

Pivoting costs the cube of the support, and an iteration only its size. Which iteration runs
follows from the progress seen:

    coordinate descent, for a Lasso, while it gains digits quickly
    → FISTA, on a Gram matrix once the iterations still to come would repay making it
    → ADMM on that matrix, once they would repay factoring it
    → the primal-dual method, if the residual nears zero
    → basis pursuit, for a Lasso that it shows to fit exactly

The rounds end if their rate says that pivots, or for Slope ADMM, would finish sooner. uneven.py
has one exception.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from sqrtbench.algorithms.iterate import ROUNDING_GAP, Iterate
from sqrtbench.algorithms.large_supports.columns import MOST_GRAM_COLUMNS, Columns
from sqrtbench.algorithms.large_supports.exact_fit import fits_exactly, pursue
from sqrtbench.algorithms.large_supports.forecast import Forecast
from sqrtbench.algorithms.large_supports.gradient import Gradient
from sqrtbench.algorithms.large_supports.model import Model, Point
from sqrtbench.algorithms.large_supports.saddle import Saddle
from sqrtbench.algorithms.large_supports.splitting import Splitting, cost_of_splitting
from sqrtbench.algorithms.large_supports.sweeps import sweeps
from sqrtbench.algorithms.large_supports.uneven import descend_on_clusters, is_uneven
from sqrtbench.algorithms.working_sets import costs
from sqrtbench.algorithms.working_sets.choice import candidates, choose_columns, is_held_up
from sqrtbench.algorithms.working_sets.subproblem import SMALLEST_NORM_PER_WEIGHT
from sqrtbench.core.certificate import Certificate, at_own_residual, certify
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Indices

# While columns are missing, a round ends at this share of the whole gap; or at that one, while
# the working set is growing.
_GAP_SHARE, _GROWING_GAP_SHARE = 0.15, 0.5
# After that, at the next even power of ten, which are the gaps that people ask for; less a margin.
_MARGIN = 0.7
# A round adds at most this many times the support, or this share of the rows if that is more;
_GROWTH, _ROW_SHARE = 3.0, 0.25
# and fills at most this many times the rows, or the support.
_MOST_PER_ROW, _MOST_PER_ACTIVE = 1.5, 1.3
# It is still growing if the columns that call for a place make it this much larger.
_STILL_GROWING = 1.3
# From this share of the columns on, leaving out the rest saves less than the passes it adds.
_NEARLY_ALL = 0.75
# Coordinate descent may take this many sweeps in a round, and this many for each digit gained.
_FREE_SWEEPS, _SWEEPS_PER_DIGIT = 8, 7
# On the easiest problem, it needs this many sweeps, and FISTA this many iterations.
_FEWEST_SWEEPS, _FEWEST_ITERATIONS = 25, 35
# No forecast is trusted beyond this many times the work so far.
_FURTHEST_FORECAST = 3
# A residual may be heading for zero under this share of y, if the columns can span most rows;
# and otherwise under that one.
_SMALL_RESIDUAL, _NO_RESIDUAL = 0.03, 1e-4
# Under this gap, the columns of an exact fit are known well enough for basis pursuit. It
# gets one try then, and one when the rounds end.
_RIPE = 0.05
# Pivots from far away cost several times more, so the rounds then get that much longer.
_INDULGENCE = 5
# Their cost is worked out again each time that the gap has shrunk by this factor.
_REPRICE = 10
# The rounds end after this many in a row that neither add a column nor halve the gap.
_PATIENCE = 4
# On Slope, ADMM needs about this many steps to finish, and pivots may cost that much more than
# was forecast.
_ADMM_STEPS, _CAUTION = 30, 2


def descend(
    problem: Problem, start: Certificate, share: float
) -> Generator[Iterate, None, Certificate]:
    """Yield iterates while they pay, and return the last certificate.

    They get at least ``share`` of what those would cost.
    """
    rounds, certificate = Rounds(problem, share), at_own_residual(problem, start)
    gap_to_halve, idle, may_pursue = math.inf, 0, True
    while certificate.gap > ROUNDING_GAP and idle < _PATIENCE and rounds.is_paying:
        value, certificate = certificate.value, (yield from rounds.run(certificate))
        yield Iterate.certified(certificate)
        is_due = (may_pursue and certificate.gap < _RIPE) or not rounds.is_paying
        if is_due and rounds.saddle is not None and fits_exactly(problem, certificate):
            may_pursue, certificate = False, (yield from pursue(problem, certificate))
        idle += 1
        if certificate.gap < gap_to_halve / 2 or certificate.value < (1 - 1e-3) * value:
            gap_to_halve, idle = min(certificate.gap, gap_to_halve), 0
    return certificate if certificate.value <= start.value else start


class Rounds:
    """The working set, the method at work, and what its progress foretells."""

    def __init__(self, problem: Problem, share: float) -> None:
        self.problem, self.share, self.is_paying = problem, share, True
        self.columns, self.forecast = Columns(problem), Forecast()
        self.may_sweep, self.gradient = not problem.penalty.is_sorted, Gradient()
        self.saddle: Saddle | None = None
        self.splitting: Splitting | None = None
        self.is_growing, self.work_before = True, 0.0

    def run(self, centre: Certificate) -> Generator[Iterate, None, Certificate]:
        """Run a round, and return the certificate of its last point."""
        problem, columns = self.problem, self.columns
        root_n, held = math.sqrt(len(problem.y)), columns.indices
        lacks_columns = len(held) == 0 or is_held_up(problem, held, centre)
        wanted = self._wanted(centre)
        columns.include(wanted, SMALLEST_NORM_PER_WEIGHT * problem.weights[0] * root_n)
        goal = _MARGIN * 100.0 ** math.floor(math.log(centre.gap, 100))
        if len(columns.indices) == len(problem.weights) and self.saddle is None:
            goal = min(goal, _MARGIN * 1e-6)
        elif lacks_columns:
            goal = (_GROWING_GAP_SHARE if self.is_growing else _GAP_SHARE) * centre.gap
        if is_uneven(columns):
            self.is_paying = False
            return (yield from descend_on_clusters(problem, centre))
        model, self.work_before = Model(columns, centre), columns.work
        priced = Point(model.coef, math.sqrt(model.square), centre.gap)
        exact_cost = self._exact_cost(priced)
        for point in self._points(model):
            columns.work += costs.of_an_iteration(model.penalty)
            self.forecast.note(columns.work, max(point.gap, goal))
            if point.gap <= goal or point.wants_pass:
                break
            if not self.is_growing and point.gap < priced.gap / _REPRICE:
                priced, exact_cost = point, self._exact_cost(point)
            allowed = self.share * exact_cost * (_INDULGENCE if priced.gap > costs.NEAR else 1)
            if columns.work > allowed and self.forecast.left() > exact_cost:
                self.is_paying = False
                break
            yield Iterate(
                model.lift(point.coef), None if point.dual is None else point.dual / root_n
            )
        dual = None if point.dual is None else point.dual / root_n
        return certify(problem, model.lift(point.coef), dual)

    def _wanted(self, centre: Certificate) -> Indices:
        support, n_rows = centre.coef.nonzero()[0], len(self.problem.y)
        called = len(support) + candidates(self.problem, centre, support)
        size = min(
            called,
            max((1 + _GROWTH) * len(support), _ROW_SHARE * n_rows),
            max(_MOST_PER_ROW * n_rows, _MOST_PER_ACTIVE * len(support)),
        )
        takes_all = n_rows >= len(centre.coef) and size > _NEARLY_ALL * len(centre.coef)
        self.is_growing = not takes_all and called > _STILL_GROWING * len(support)
        if takes_all:
            return np.arange(len(centre.coef))
        return choose_columns(centre, support, max(int(size), len(support) + 1))

    def _exact_cost(self, point: Point) -> float:
        block, penalty, coef = self.columns.block, self.problem.penalty, point.coef
        # Until the support has grown, the columns chosen say more about its size than it does.
        n_atoms = len(coef) if point.gap > 0.3 else costs.count_atoms(penalty, coef)
        cost = costs.of_pivots(block, penalty.is_sorted, n_atoms, point.gap, point.length)
        setup, step = costs.of_admm(block)
        return min(_CAUTION * cost, 2 * setup + _ADMM_STEPS * step) if penalty.is_sorted else cost

    def _points(self, model: Model) -> Iterator[Point]:
        small = _SMALL_RESIDUAL if len(model.coef) > len(model.y) / 2 else _NO_RESIDUAL
        if self.saddle is None and model.square < small**2:
            self.saddle, self.columns.gram, self.forecast = Saddle(), None, Forecast()
        if self.saddle is not None:
            return self.saddle(model)
        points = self._smooth_points(model)
        return (p._replace(wants_pass=True) if p.length < 0.9 * small else p for p in points)

    def _smooth_points(self, model: Model) -> Iterator[Point]:
        """Yield the points of coordinate descent, FISTA and ADMM, each until it falls behind."""
        start, first_gap = model.coef, 0.0
        # The Gram matrix of sparse columns costs more than all the sweeps of an easy problem.
        if self.may_sweep and self.columns.is_dense:
            self._weigh_gram(_FEWEST_SWEEPS / 2)
        if self.may_sweep and self.columns.gram is None:
            for count, point in enumerate(sweeps(model)):
                yield point
                first_gap = first_gap or point.gap
                if count > _FREE_SWEEPS + _SWEEPS_PER_DIGIT * math.log10(first_gap / point.gap):
                    break
            self.may_sweep, start = False, point.coef
        self._weigh_gram(_FEWEST_ITERATIONS)
        if self.splitting is None or self.columns.gram is None:
            for point in self.gradient(model, start):
                yield point
                self._weigh_gram(0)
                if self.columns.gram is not None and self._left() > cost_of_splitting(self.columns):
                    break
            self.splitting, self.forecast, start = Splitting(), Forecast(), point.coef
        yield from self.splitting(model, start)

    def _left(self) -> float:
        return min(self.forecast.left(), _FURTHEST_FORECAST * self.columns.work)

    def _weigh_gram(self, fewest_iterations: float) -> None:
        columns = self.columns
        if columns.gram is not None or len(columns.indices) > MOST_GRAM_COLUMNS:
            return
        may_vanish = self.is_growing and len(self.problem.weights) > len(self.problem.y)
        if may_vanish and columns.work - self.work_before < columns.gram_cost:
            return  # If the residual does vanish, the matrix is of no use.
        left = self._left()
        n_iterations = max(left / (2 * columns.read_cost), fewest_iterations)
        if n_iterations * (2 * columns.read_cost - columns.gram_read_cost) > columns.gram_cost:
            columns.make_gram()
            self.forecast = Forecast()
