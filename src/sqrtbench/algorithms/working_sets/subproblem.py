"""The problem on a workspace's columns, in the units that every method works in.

It is ``‖y − A coef‖ + J(coef)``, with y of norm 1, columns of norm about 1, and no
intercept, since both are centred. Its dual points lie in the unit ball.
"""

import math
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from sqrtbench.algorithms.workspace.block import (
    Block,
    dense_block,
    matvec,
    rmatvec,
    row_inner,
    row_norm,
)
from sqrtbench.algorithms.workspace.compression import Compression
from sqrtbench.algorithms.workspace.vectors import plus, times
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.blas import dot
from sqrtbench.core.certificate import (
    Certificate,
    at_own_residual,
    infeasibility,
    norm,
    relative_gap,
)
from sqrtbench.core.design import predict
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalty import Penalty, penalty_value
from sqrtbench.core.problem import Problem, centre
from sqrtbench.core.types import Array

# Fewer rows pay when the columns outgrow the cache and they shrink by this factor.
_CACHED_ENTRIES, _LEAST_SHRINKAGE = 130_000, 4
# A Gram matrix of this many columns outgrows the cache, so it is read in single precision if the
# gap is between these. The error is then a small share of a short move.
_UNCACHED, _WIDE_GAP, _NARROW_GAP = 400, 0.1, 1e-9
# No column enters at this weight.
_BARRING = 1e100


class Form(StrEnum):
    """How the columns are held; see block.py, rounded.py and compression.py.

    Arithmetic on the last two is in single precision, and those columns are stored in 16 bits.
    """

    COLUMNS, COMPRESSED, GRAM = "columns", "compressed", "gram"
    SINGLE_COLUMNS, SINGLE_GRAM = "single columns", "single gram"


class Step(NamedTuple):
    """A point of a subproblem, with its scores.

    Attributes
    ----------
    sub, coef, dual, residual
        The last two are in the form of that subproblem.
    correlations, length
        Aᵀ dual, and the residual's norm.
    value, bound, excess, gap
        ``dual / excess`` is feasible. They guide the methods; only a pass over X proves them.
    count, method
        The iterations or pivots that it took, and for `auto` whose they were.
    wants_pass
        The method asks that missing columns be looked for now.
    """

    sub: "Subproblem"
    coef: Array
    dual: Array
    residual: Array
    correlations: Array
    length: float
    value: float
    bound: float
    excess: float
    gap: float
    count: int = 1  # type: ignore[assignment]
    method: str = ""
    wants_pass: bool = False


class Subproblem:
    """A problem restricted to the columns that a workspace holds now.

    Attributes
    ----------
    units
        What one unit of each coefficient is worth.
    centre
        The certified point, or the step in double precision, from which single precision measures.
    barred
        A column that a Lasso may not use, or −1.
    block, y, compression
        The operator and the response in this form. They are made when first read.
    """

    block: Block
    y: Array
    compression: Compression

    def __init__(
        self,
        problem: Problem,
        space: Workspace,
        centre: Certificate | Step | None = None,
        form: Form = Form.COLUMNS,
        barred: int = -1,
    ) -> None:
        self.problem, self.space, self.centre, self.form = problem, space, centre, form
        self.columns, self.factors = space.columns, space.factors
        self.is_gram = form is Form.GRAM or form is Form.SINGLE_GRAM
        self.is_single = form is Form.SINGLE_COLUMNS or form is Form.SINGLE_GRAM
        self.units = problem.response_norm * self.factors
        weights = problem.weights[: len(self.columns)] * math.sqrt(len(problem.y))
        self.barred = barred
        if barred >= 0:
            weights[self.columns == barred] = _BARRING
        self.penalty = Penalty(weights * self.factors, problem.penalty.is_sorted)

    def __getattr__(self, name: str) -> Any:
        if name not in ("block", "y", "compression"):
            raise AttributeError(name)
        self.block, self.y = self._operator()
        return vars(self)[name]

    def in_form(self, form: Form) -> "Subproblem":
        """Return the same subproblem in another form."""
        return (
            self
            if form is self.form
            else Subproblem(self.problem, self.space, self.centre, form, self.barred)
        )

    def reweighted(self, problem: Problem) -> "Subproblem":
        """Return it for a multiple of the weights, on the same operator."""
        other, ratio = object.__new__(Subproblem), problem.weights[0] / self.problem.weights[0]
        vars(other).update(vars(self), problem=problem)
        other.penalty = Penalty(self.penalty.weights * ratio, self.penalty.is_sorted)
        return other

    @property
    def is_tall(self) -> bool:
        """Whether the Gram matrix is much smaller than the columns, and may stand in for them."""
        least = max(_CACHED_ENTRIES, _LEAST_SHRINKAGE * len(self.columns) ** 2)
        return self.space.trusts_gram and self.space.n_entries >= least

    @property
    def with_rows(self) -> "Subproblem":
        """The same, on the fewest rows in double precision."""
        return self.in_form(Form.COMPRESSED if self.is_tall else Form.COLUMNS)

    @property
    def response(self) -> Array:
        """Aᵀy."""
        problem = self.problem
        return problem.response_correlations[self.columns] * self.factors / problem.response_norm

    def rounded(self, step: Step) -> Block:
        """Return the block for a short move from a step, rounded if it is a large Gram matrix."""
        is_large = self.form is Form.GRAM and len(self.columns) >= _UNCACHED
        if not (is_large and _NARROW_GAP < step.gap < _WIDE_GAP):
            return self.block
        return self.block._replace(single=self.space.rounded_gram().ravel())

    def score(self, coef: Array, dual: Array | None = None) -> Step:
        """Return a point with a dual point, by default its residual over its norm."""
        given = self.y[:0] if dual is None else dual
        return self.as_step(coef, *_products(self.block, self.y, coef, given))

    def as_step(
        self, coef: Array, dual: Array, residual: Array, correlations: Array, count: int = 1
    ) -> Step:
        """Do the same, given the residual and Aᵀ dual."""
        penalty = self.penalty
        # NumPy's sort is vectorised.
        ranked = np.sort(-np.abs(coef)) if penalty.is_sorted else coef
        length, cost, radius, fit = _sizes(self.is_gram, penalty, ranked, self.y, residual, dual)
        excess = infeasibility(penalty, radius, correlations)
        value, bound = length + cost, max(fit / excess, 0.0)
        gap = relative_gap(value, bound)
        return Step(
            self, coef, dual, residual, correlations, length, value, bound, excess, gap, count
        )

    def lower(self, certificate: Certificate) -> Step:
        """Return a certificate as a step on true rows, with its dual point not yet scaled down."""
        problem, columns = self.problem, self.columns
        to_ball, scale = certificate.excess * math.sqrt(len(problem.y)), 1 / problem.response_norm
        coef, dual = certificate.coef[columns] / self.units, certificate.dual * to_ball
        correlations = certificate.correlations[columns] * (to_ball * self.factors)
        excess = infeasibility(self.penalty, norm(dual), correlations)
        residual, value = certificate.residual * scale, certificate.value * to_ball * scale
        value, bound = value / certificate.excess, certificate.bound * to_ball * scale / excess
        scores = norm(residual), value, bound, excess, relative_gap(value, bound)
        return Step(self, coef, dual, residual, correlations, *scores)

    def start_at(self, certificate: Certificate) -> Step:
        """Do the same in any form, also for a certificate that comes from a Gram matrix."""
        if len(certificate.dual) and not (self.is_tall and len(self.space.gram_so_far)):
            return self.adopt(self.in_form(Form.COLUMNS).lower(certificate))
        return self.in_form(Form.GRAM).score(certificate.coef[self.columns] / self.units)

    def adopt(self, step: Step) -> Step:
        """Return a step on the same columns in this form."""
        source = step.sub
        if source.form is self.form:
            return step
        if self.is_gram:
            return self.score(step.coef)
        if self.form is Form.COMPRESSED:
            products = np.append(step.correlations, step.bound * step.excess)
            return self.score(step.coef, self.compression.shrink(products))
        if source.is_gram or source.form is Form.COMPRESSED:
            dual = source.lift_dual(step)
            return self.score(step.coef, None if dual is None else dual * math.sqrt(len(dual)))
        return step._replace(sub=self)

    def norm(self, vector: Array) -> float:
        """Return the norm of a residual or a dual point."""
        return row_norm(self.is_gram, vector)

    def lift_coef(self, coef: Array) -> Array:
        """Return coefficients in the whole problem's terms."""
        lifted = np.zeros(len(self.problem.weights))
        lifted[self.columns] = coef * self.units
        return lifted

    def lift_dual(self, step: Step) -> Array | None:
        """Return a step's dual point in the whole problem's terms; None means its residual."""
        problem, root_n = self.problem, math.sqrt(len(self.problem.y))
        if self.form is not Form.COMPRESSED:
            return None if self.is_gram else step.dual / root_n
        mix = self.compression.mix(step.dual)
        lifted = predict(problem.X, self.lift_coef(mix[:-1])) + mix[-1] * problem.response
        lifted /= problem.response_norm * root_n
        return centre(lifted) if problem.fit_intercept else lifted

    def _operator(self) -> tuple[Block, Array]:
        problem, space = self.problem, self.space
        if self.form is Form.COMPRESSED:
            self.compression = space.compression(self.response)
            return self.compression.block, self.compression.y
        if self.is_gram:
            return self._on_gram(space.gram(self.is_single))
        y = problem.response / problem.response_norm
        if not self.is_single:
            return space.block(), y
        assert self.centre is not None
        at = self.centre if isinstance(self.centre, Step) else self.lower(self.centre)
        of_coef, of_dual = 1 / (norm(at.coef) or 1.0), 1 / (norm(at.dual) or 1.0)
        known = at.coef * of_coef, (y - at.residual) * of_coef, at.dual * of_dual
        return space.short().block(np.concatenate([*known, at.correlations * of_dual])), y

    def _on_gram(self, gram: np.ndarray) -> tuple[Block, Array]:
        size, y = len(gram), np.zeros(2 * len(gram) + 2)
        y[size] = y[-1] = 1.0
        response = y[size + 1 : -1]
        response[:] = self.response
        block = dense_block(gram, response, is_gram=True)
        if gram.itemsize == 4:
            # Aᵀy and yᵀy take up the rounding, so that the centre's products are the true ones.
            assert isinstance(self.centre, Certificate)
            at = self.lower(at_own_residual(self.problem, self.centre))
            pulls = at.correlations * at.length
            response[:] = pulls + rmatvec(block, matvec(block, at.coef))
            y[-1] = at.length**2 + dot(at.coef, response + pulls)
        return block, y


@kernel
def _products(block: Block, y: Array, coef: Array, dual: Array) -> tuple[Array, Array, Array]:
    residual = plus(y, -1.0, matvec(block, coef))
    if len(dual) == 0:
        dual = times(1 / max(row_norm(block.is_gram, residual), 1e-100), residual)
    return dual, residual, rmatvec(block, dual)


@kernel
def _sizes(
    is_gram: bool, penalty: Penalty, coef: Array, y: Array, residual: Array, dual: Array
) -> tuple[float, float, float, float]:
    length, radius = row_norm(is_gram, residual), row_norm(is_gram, dual)
    return length, penalty_value(penalty, coef), radius, row_inner(is_gram, y, dual)
