"""The problem on a workspace's columns, in the units that every method works in.

It is ``‖y − A coef‖ + J(coef)``, with y of norm 1, columns of norm about 1, and no
intercept, since both are centred. Its dual points lie in the unit ball.
"""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from sqrtbench.algorithms.workspace.block import (
    Block,
    gram_block,
    matvec,
    rounded_block,
    row_inner,
    row_norm,
    write_rmatvec,
)
from sqrtbench.algorithms.workspace.compression import Compression
from sqrtbench.algorithms.workspace.vectors import assign, plus, times
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.certificate import Point, bracket, norm, relative_gap
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalties import Penalty
from sqrtbench.core.problem import Member
from sqrtbench.core.types import Array


class Form(StrEnum):
    """How a subproblem's columns are held; see block.py, compression.py and rounded.py."""

    COLUMNS = "columns"
    GRAM = "gram"
    COMPRESSED = "compressed"
    ROUNDED = "rounded"

    __hash__ = str.__hash__  # An enumeration's own is slow enough to show on a small path.


@dataclass(slots=True)
class Step:
    """A point of a subproblem, with scores that guide the methods. Only a certificate proves them.

    Attributes
    ----------
    sub, coef, residual, dual
        The last two are in the form of that subproblem.
    correlations, length, fit, radius
        Aᵀθ, the residual's norm, yᵀθ and ‖θ‖, for the dual point θ.
    value, bound, scaling, gap
        As in a `Certificate`.
    count, method
        The iterations or pivots that it took, and whose they were.
    wants_pass
        The method asks that missing columns be looked for now.
    """

    sub: "Subproblem"
    coef: Array
    residual: Array
    dual: Array
    correlations: Array
    length: float
    fit: float
    radius: float
    value: float
    bound: float
    scaling: float
    gap: float
    count: int = 1
    method: str = "start"
    wants_pass: bool = False


class Subproblem:
    """A member of a batch, restricted to a workspace's columns, in one form.

    Attributes
    ----------
    units, response_correlations
        What one unit of each coefficient is worth, and Aᵀy.
    trusts_gram
        Whether the forms made from a Gram matrix may be used. It starts each turn as its path's,
        and a method clears it for the rest of the turn once the residual is small.
    n_members
        How many members are still to share what is made of these columns.
    centre
        The four vectors of the certified point from which rounded columns measure, if any.
    """

    def __init__(
        self,
        space: Workspace,
        member: Member,
        response_correlations: Array,
        trusts_gram: bool = True,
        n_members: int = 1,
    ) -> None:
        self.space, self.member, self.form = space, member, Form.COLUMNS
        self.trusts_gram, self.n_members = trusts_gram, n_members
        self.root_n = math.sqrt(len(member.response))
        self.units = member.norm * space.factors
        self.response_correlations = response_correlations[space.columns] * (
            space.factors / member.norm
        )
        self._penalty = space.problem.penalty.restricted(space.columns, space.factors)
        self.penalty: Penalty = self._penalty.scaled(member.scale * self.root_n)
        self.centre: tuple[Array, Array, Array, Array] | None = None
        # Shared with the subproblems that are made from this one.
        self._operators: dict[Form, tuple[Block, Array]] = {}
        self._compressions: list[Compression] = []

    @property
    def block(self) -> Block:
        """The columns."""
        return self.operator(self.form)[0]

    @property
    def y(self) -> Array:
        """The response, as that block stores vectors."""
        return self.operator(self.form)[1]

    def operator(self, form: Form) -> tuple[Block, Array]:
        """Return the columns and the response in any form, made when they are first asked for."""
        if form not in self._operators:
            self._operators[form] = self._make(form)
        return self._operators[form]

    def in_form(self, form: Form) -> "Subproblem":
        """Return the same subproblem in another form."""
        other = self._copy()
        other.form = form
        return other

    def at(self, member: Member) -> "Subproblem":
        """Return that of a member with the same response and another strength."""
        other = self._copy()
        other.member, other.centre = member, None
        other.penalty = self._penalty.scaled(member.scale * self.root_n)
        return other

    def norm(self, vector: Array) -> float:
        """Return the norm of a residual or a dual point."""
        return row_norm(self.block.kind, vector)

    def score(self, coef: Array, dual: Array | None = None, residual: Array | None = None) -> Step:
        """Return a point with a dual point, by default its residual over its norm."""
        block, y = self.operator(self.form)
        are_given = residual is not None, dual is not None
        residual = np.empty(len(y)) if residual is None else residual
        dual = np.empty(len(y)) if dual is None else dual
        vectors = coef, residual, dual, np.empty(len(coef))
        sizes = _measure(block, y, *vectors, *are_given)
        return self._step(*vectors, *sizes)

    def rescore(self, step: Step) -> Step:
        """Return a step of another strength, in the same form, as one of this subproblem."""
        vectors = step.coef, step.residual, step.dual, step.correlations
        return self._step(*vectors, step.length, step.fit, step.radius)

    def lower(self, point: Point) -> Step:
        """Return a point of the whole problem, which has no non-zero outside these columns."""
        columns, norm = self.space.columns, self.member.norm
        coef = point.coef[columns] / self.units
        if point.residual is None or point.dual is None:
            return self.in_form(Form.GRAM if self.trusts_gram else Form.COLUMNS).score(coef)
        correlations = point.correlations[columns] * (self.root_n * self.space.factors)
        vectors = coef, point.residual / norm, point.dual * self.root_n, correlations
        length, fit = point.sigma * self.root_n / norm, point.fit * self.root_n / norm
        self.centre = vectors
        return self._step(*vectors, length, fit, point.radius)

    def lift_coef(self, coef: Array, zeros: Array | None = None) -> Array:
        """Return coefficients in the whole problem's terms, written over ``zeros`` if given."""
        lifted = np.zeros(self.space.design.shape[1]) if zeros is None else zeros
        lifted[self.space.columns] = coef * self.units
        return lifted

    def lift_dual(self, dual: Array) -> Array | None:
        """Return a dual point in the whole problem's terms; None stands for the residual."""
        if self.form is Form.GRAM:
            return None
        if self.form is Form.COMPRESSED:
            mix = self._compressions[0].mix(dual)
            fitted = self.space.design.predict(self.lift_coef(mix[:-1])[None])[0]
            fitted -= self.space.basis @ fitted @ self.space.basis
            dual = (fitted + mix[-1] * self.member.response) / self.member.norm
        return dual / self.root_n

    def _copy(self) -> "Subproblem":
        other = object.__new__(Subproblem)  # `copy.copy` would add a tenth to a small path's time.
        other.__dict__ = self.__dict__.copy()
        return other

    def _step(
        self,
        coef: Array,
        residual: Array,
        dual: Array,
        correlations: Array,
        length: float,
        fit: float,
        radius: float,
    ) -> Step:
        value, bound, scaling = bracket(self.penalty, 1.0, coef, length, correlations, fit, radius)
        scores = length, fit, radius, value, bound, scaling, relative_gap(value, bound)
        return Step(self, coef, residual, dual, correlations, *scores)

    def _make(self, form: Form) -> tuple[Block, Array]:
        if form is Form.GRAM:
            return gram_block(self.space.gram(), self.response_correlations)
        if form is Form.COMPRESSED:
            self._compressions.append(Compression(self.space.gram(), self.response_correlations))
            return self._compressions[0].block, self._compressions[0].y
        y = self.member.response / self.member.norm
        if form is Form.COLUMNS:
            return self.space.block, y
        assert self.centre is not None
        coef, residual, dual, correlations = self.centre
        primal = np.concatenate([coef, y - residual]) / (norm(coef) or 1.0)
        known = np.append(primal, np.concatenate([dual, correlations]) / (norm(dual) or 1.0))
        return rounded_block(*self.space.rounded(), known), y


def convert(step: Step, form: Form) -> Step:
    """Return a step in another form. Its dual point carries over where both have true rows."""
    if form is step.sub.form:
        return step
    sub = step.sub.in_form(form)
    if form is Form.ROUNDED and step.sub.form is Form.COLUMNS:
        return sub.rescore(step)
    if form is Form.COLUMNS and step.sub.form is Form.ROUNDED:
        return sub.score(step.coef, step.dual)
    return sub.score(step.coef)


@kernel
def _measure(
    block: Block,
    y: Array,
    coef: Array,
    residual: Array,
    dual: Array,
    correlations: Array,
    has_residual: bool,
    has_dual: bool,
) -> tuple[float, float, float]:
    """Fill the vectors that are not given; return the residual's norm, yᵀθ and ‖θ‖."""
    if not has_residual:
        assign(residual, plus(y, -1.0, matvec(block, coef)))
    length = row_norm(block.kind, residual)
    if not has_dual:
        assign(dual, times(1 / length if length > 0.0 else 0.0, residual))
    write_rmatvec(block, dual, correlations)
    return length, row_inner(block.kind, y, dual), row_norm(block.kind, dual)
