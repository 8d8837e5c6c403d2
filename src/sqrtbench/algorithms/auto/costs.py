"""What each method would cost on a working set, in multiply-adds on cached data.

The cost of an iteration follows from sizes. How many are needed does not, so that is learned from
the progress seen. Costs only rank the methods, and a factor of two either way loses little.
"""

import math

from sqrtbench.algorithms.methods.admm.ridge import MOST_INVERTED
from sqrtbench.algorithms.working_sets.subproblem import Form, Step, Subproblem
from sqrtbench.algorithms.workspace.gram import DENSE_ENOUGH
from sqrtbench.core.types import EPS

# BLAS does this many multiply-adds of a matrix product in the time of one of ours.
_BLAS_SPEED = 8
# What an entry costs: sparse, in single precision, in 16 bits, and copied out of X.
_SPARSE, _SINGLE, _SHORT, _COPY = 4, 0.5, 0.3, 4
# The Gram matrix of sparse columns costs so much for each product, and that much for each entry.
_PER_PAIR, _PER_ENTRY = 3, 20
# The prox and the vector arithmetic, per column, for the Lasso and for Slope.
_PER_COLUMN = {False: 25, True: 100}
# The Python around a step, and an iteration's share of it.
STEP, _ITERATION = 150_000, 8_000
# No iterative method solves anything for less.
LEAST_FOR_ITERATIONS = 12 * STEP
# The products with the columns in one iteration. On a Gram matrix, each takes one.
_PRODUCTS = {"cd": 1.5, "fista": 2.2, "admm": 2.4, "primal-dual": 2.2}
# Under this gap few atoms are still to come.
NEAR = 0.03
# A residual under this share of y is as hard for Slope's pivots as none.
_NO_RESIDUAL = 0.03
# A pivot that costs less than this works in the cache, so a path keeps to pivots that long.
_CACHED_PIVOT = 450_000
# A pace forgets half of what it has seen with every so many digits gained.
_MEMORY = 1.5


class Pace:
    """The iterations that a method takes for a digit of the gap: a guess, and then as seen."""

    def __init__(self, guess: float) -> None:
        self.iterations, self.digits = guess, 1.0

    def note(self, iterations: int, digits: float) -> None:
        """Learn from a step."""
        kept = 0.5 ** (digits / _MEMORY)
        self.iterations = kept * self.iterations + iterations
        self.digits = kept * self.digits + digits

    def iterations_for(self, digits: float) -> float:
        """Return how many it would take to gain some digits."""
        return digits * self.iterations / self.digits


def digits_between(gap: float, smaller: float) -> float:
    """Return the digits gained between two gaps. Odds count the progress near 1 too."""
    smaller = max(smaller, EPS)
    return math.log10(max(gap / (1.01 - gap) * (1.01 - min(smaller, 1.0)) / smaller, 1.0))


def of_a_pass(sub: Subproblem) -> float:
    """Return the cost of certifying a point."""
    return 2 * STEP + sub.problem.X.size * (1.5 if sub.space.is_dense else _SPARSE)


def of_an_iteration(sub: Subproblem, method: str, form: Form, n_active: float) -> float:
    """Return the cost of one iteration."""
    size, n_rows = len(sub.columns), len(sub.problem.y)
    cost: float = _ITERATION + _PER_COLUMN[sub.penalty.is_sorted] * size
    if form is Form.GRAM or form is Form.SINGLE_GRAM:
        read = size**2 * (1 if form is Form.GRAM else _SINGLE)
        if method == "admm":
            return cost + _of_a_solve(size) + read / 10
        return cost + read * min((n_active + 10) / size, 1.0 if method == "cd" else 0.55)
    sums_clusters = method == "cd" and sub.penalty.is_sorted
    cost += (_PRODUCTS[method] + sums_clusters) * _of_a_product(sub, form) + 10 * n_rows
    return cost + _of_a_solve(min(size, n_rows)) if method == "admm" else cost


def of_a_form(sub: Subproblem, form: Form) -> float:
    """Return the cost of what the workspace still lacks of a form."""
    space, size = sub.space, len(sub.columns)
    if form is Form.COLUMNS or form is Form.SINGLE_COLUMNS:
        return 0.0 if space.has(form is Form.SINGLE_COLUMNS) else _COPY * space.n_entries
    known = space.gram_so_far
    n_known = len(known) if known.itemsize == 8 or form is Form.SINGLE_GRAM else 0
    if n_known == size:
        return 0.0
    speed = 2 * _BLAS_SPEED / (1 if form is Form.GRAM else _SINGLE)
    n_dense = len(sub.problem.y) * size**2
    products = n_dense / speed
    if not space.is_dense and space.n_pairs < DENSE_ENOUGH * n_dense:
        products = _PER_PAIR * space.n_pairs + _PER_ENTRY * space.n_entries
    return (1 - (n_known / size) ** 2) * products + _COPY * (space.n_entries + 2 * size**2)


def of_a_factor(sub: Subproblem, form: Form) -> float:
    """Return the cost of ADMM's factor, given the form."""
    side, cost = len(sub.columns), STEP + 0.0
    if form is Form.COLUMNS or form is Form.SINGLE_COLUMNS:
        side = min(side, len(sub.problem.y))
        share = sub.space.n_missing_from_rows / len(sub.columns)
        product = _of_a_product(sub, Form.COLUMNS) * (1 if form is Form.COLUMNS else _SINGLE)
        cost += share * side * product / (2 * _BLAS_SPEED)
    if side <= MOST_INVERTED:
        return cost + side**2 * (side / 4 + 20)
    return cost + side**2 * (side * _SINGLE / (5 * _BLAS_SPEED) + _COPY)


def atoms_to_come(sub: Subproblem, step: Step, n_now: int, n_expected: float) -> float:
    """Return how many atoms the solution is likely to have."""
    n_atoms = n_now if step.gap < NEAR else max(1.5 * n_now + 10, n_expected)
    return min(n_atoms, len(sub.columns), len(sub.problem.y))


def of_pivots(
    sub: Subproblem, step: Step, n_now: int, n_atoms: float, is_on_a_path: bool
) -> tuple[float, float, float]:
    """Return the costs of a basis and of one pivot, and how many pivots remain from a step."""
    size, is_sorted = len(sub.columns), sub.penalty.is_sorted
    basis = 2 * STEP + n_now * (10 * size + n_now**2 / (3 * _BLAS_SPEED))
    pivot = n_atoms * (size + 1.5 * n_atoms) + _PER_COLUMN[is_sorted] * size + 2000
    if not is_sorted and is_on_a_path and pivot < _CACHED_PIVOT:
        is_waiting = (abs(step.correlations) > sub.penalty.weights) & (step.coef == 0)
        return basis, pivot, 2 + 1.5 * is_waiting.sum()
    if not is_sorted:
        return basis, pivot, 1 + n_atoms / 2 * min(math.sqrt(step.gap / NEAR), 1.0)
    # A column climbs past each cluster by a pivot. The powers are fitted to measured times.
    climbs = step.gap ** (1 / 3) / math.sqrt(max(step.length, _NO_RESIDUAL))
    return basis, pivot, 1 + 2 * max(n_atoms, 10 * math.sqrt(n_atoms)) * climbs


def _of_a_product(sub: Subproblem, form: Form) -> float:
    if form is Form.SINGLE_COLUMNS:
        return _SHORT * sub.space.n_entries
    return sub.space.n_entries * (1 if sub.space.is_dense else _SPARSE)


def _of_a_solve(side: int) -> float:
    return side**2 * (1 if side <= MOST_INVERTED else _SINGLE)
