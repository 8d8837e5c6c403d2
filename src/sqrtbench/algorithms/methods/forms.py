"""Which form of the columns a method runs on: the cheapest of those that it accepts."""

from typing import NamedTuple

from sqrtbench.algorithms.workspace.gram import MOST_GRAM_COLUMNS
from sqrtbench.algorithms.workspace.subproblem import Form, Step

# These lose half the digits of a residual.
FROM_GRAM = (Form.GRAM, Form.COMPRESSED)
# A residual may be heading for zero under this share of y, if the columns can span most rows.
_SMALL_RESIDUAL = 0.03
# Under this share, a Gram matrix has too few digits left for it in any case.
_TINY_RESIDUAL = 1e-4
# Columns with more entries than this outgrow the processor's own cache.
_CACHED_ENTRIES = 100_000
# A step on the columns costs about as much as adding this many of them to a Gram matrix.
_COLUMNS_PER_STEP = 40
# A member is expected to take this many steps.
_STEPS_PER_MEMBER = 5
# What an iteration pays for an entry of the columns, and for a row, in entries of a Gram matrix.
_DENSE_COST, _SPARSE_COST, _ROUNDED_COST, _ROW_COST = 1.5, 4.0, 0.5, 10.0
# Compressing takes a factorisation, so it must make the iterations this many times cheaper.
_LEAST_COMPRESSION = 4


class Accepts(NamedTuple):
    """The forms that a method can run on, besides the columns themselves.

    Attributes
    ----------
    gram, compressed, rounded
        Whether it can run on each.
    gram_width
        It makes the Gram matrix anyway, if there are at most this many columns for each row.
    """

    gram: bool = False
    compressed: bool = False
    rounded: bool = False
    gram_width: float = 0.0


def has_small_residual(step: Step) -> bool:
    """Return whether the optimum may have no residual, for all that a step shows."""
    return step.length < small_residual(step)


def small_residual(step: Step) -> float:
    """Return the norm under which it counts as small, on a step's columns."""
    spans_most_rows = 2 * len(step.coef) > len(step.sub.member.response)
    return _SMALL_RESIDUAL if spans_most_rows else _TINY_RESIDUAL


def best_form(accepts: Accepts, step: Step, n_steps: int) -> Form:
    """Return the form in which to go on from a step, for a method that has taken so many."""
    sub, space = step.sub, step.sub.space
    size, n_rows = len(step.coef), len(sub.member.response)
    may_use_gram = size <= MOST_GRAM_COLUMNS and sub.trusts_gram and not has_small_residual(step)
    makes_gram = size <= accepts.gram_width * n_rows
    makes_gram = makes_gram or (accepts.gram_width > 0 and space.missing_gram_width == 0)
    if may_use_gram and makes_gram and accepts.gram:
        return Form.GRAM

    is_large = space.n_entries > _CACHED_ENTRIES
    if space.design.is_sparse:
        on_rows, entry_cost = Form.COLUMNS, _SPARSE_COST
    elif accepts.rounded and is_large and sub.centre is not None:
        on_rows, entry_cost = Form.ROUNDED, _ROUNDED_COST
    else:
        on_rows, entry_cost = Form.COLUMNS, _DENSE_COST

    # The steps taken so far are the best guess at those that are still to come.
    n_to_come = n_steps + _STEPS_PER_MEMBER * sub.n_members
    n_missing = space.missing_gram_width * (_SPARSE_COST if space.design.is_sparse else 1)
    is_repaid = makes_gram or n_missing <= _COLUMNS_PER_STEP * n_to_come
    if may_use_gram and is_repaid:
        saving = (entry_cost * space.n_entries + _ROW_COST * n_rows) / size**2
        if accepts.gram and saving >= 1:
            return Form.GRAM
        if accepts.compressed and is_large and saving >= _LEAST_COMPRESSION:
            return Form.COMPRESSED
    return on_rows
