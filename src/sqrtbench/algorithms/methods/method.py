"""What a method is, and the form of the columns that it is given.

A method improves a point of a subproblem, step by step. It has no stopping rule and no clock: the
loop takes steps until it has what it wants. A method ends by itself only if it can gain no more.
"""

from collections.abc import Iterator

from sqrtbench.algorithms.workspace.block import DENSE, ROUNDED, SPARSE, Block
from sqrtbench.algorithms.workspace.gram import MOST_GRAM_COLUMNS
from sqrtbench.algorithms.workspace.subproblem import Form, Step, convert
from sqrtbench.core.penalties import Penalty

# A step reads about this many entries, in under a millisecond, which is worth scoring it for.
STEP_ENTRIES = 1_500_000
# It has this many iterations, or down to that many on large columns.
_USUAL_ITERATIONS, _FEWEST_ITERATIONS = 10, 6
# Steps grow by this share of the iterations so far, which still samples a curve finely.
_STEP_GROWTH = 0.03
# A residual may be heading for zero under this share of y, if the columns can span most rows.
_SMALL_RESIDUAL = 0.03
# Under this share, a Gram matrix has too few digits left for it in any case.
_TINY_RESIDUAL = 1e-4
# Columns with more entries than this, 2 MB, outgrow the cache.
_CACHED_ENTRIES = 100_000
# A step on the columns costs about as much as adding this many of them to a Gram matrix.
_COLUMNS_PER_STEP = 40
# A member is expected to take this many steps.
_STEPS_PER_MEMBER = 5
# What an entry of the columns costs an iteration, over what one of a Gram matrix does.
_COSTS = {DENSE: 1.5, SPARSE: 4.0, ROUNDED: 0.5}
# Compressing has to be paid for with a factorisation, so it must save this factor.
_LEAST_COMPRESSION = 4
_FROM_GRAM = (Form.GRAM, Form.COMPRESSED)


class Method:
    """The base of the methods. One serves all working sets and strengths of one response.

    Parameters
    ----------
    penalty, finish
        The penalty, for which it may have kernels of its own, and whether to try the exact finish.

    Attributes
    ----------
    forms
        Those that it can run on, besides the columns themselves.
    gram_width
        It makes the Gram matrix anyway, if there are at most this many columns for each row.
    """

    name: str
    forms: tuple[Form, ...] = (Form.COMPRESSED,)
    gram_width = 0.0
    n_steps = 0

    def __init__(self, penalty: Penalty, finish: bool) -> None:
        self.finish = finish

    def iterate(self, start: Step) -> Iterator[Step]:
        """Yield steps from a start, in the form of that start."""
        raise NotImplementedError

    def steps(self, start: Step) -> Iterator[Step]:
        """Yield steps, in whichever form is cheapest by then."""
        step, form = start, None
        while (best := self._best_form(step)) is not form:
            form = best
            for step in self.iterate(convert(step, form)):  # noqa: B020
                self.n_steps += 1
                if form in _FROM_GRAM and has_small_residual(step):
                    step.sub.trusts_gram = False  # Its scores may be rounding.
                    break
                step.method = self.name
                yield step
                if form not in _FROM_GRAM and self._best_form(step) in _FROM_GRAM:
                    break
            else:
                return

    def _best_form(self, step: Step) -> Form:
        sub, space = step.sub, step.sub.space
        may_round = Form.ROUNDED in self.forms and sub.centre is not None
        may_round = may_round and not space.design.is_sparse and space.n_entries > _CACHED_ENTRIES
        on_rows = Form.ROUNDED if may_round else Form.COLUMNS
        size, n_rows = len(step.coef), len(sub.member.response)
        if size > MOST_GRAM_COLUMNS or not sub.trusts_gram or has_small_residual(step):
            return on_rows

        is_needed = size <= self.gram_width * n_rows
        if is_needed and Form.GRAM in self.forms:
            return Form.GRAM
        # What is spent on the rows so far is the best guess at what is still to come.
        n_steps = self.n_steps + _STEPS_PER_MEMBER * sub.n_members
        is_repaid = space.missing_gram_width <= _COLUMNS_PER_STEP * n_steps
        row_entries = (
            space.n_entries
            * _COSTS[SPARSE if space.design.is_sparse else ROUNDED if may_round else DENSE]
        )
        saving = (row_entries + 10 * n_rows) / size**2
        if Form.GRAM in self.forms and is_repaid and saving >= 1:
            return Form.GRAM
        is_tall = saving >= _LEAST_COMPRESSION and space.n_entries > _CACHED_ENTRIES
        if Form.COMPRESSED in self.forms and is_tall and (is_needed or is_repaid):
            return Form.COMPRESSED
        return on_rows


def has_small_residual(step: Step) -> bool:
    """Return whether the optimum may have no residual, for all that a step shows."""
    spans_most_rows = 2 * len(step.coef) > len(step.sub.member.response)
    return step.length < (_SMALL_RESIDUAL if spans_most_rows else _TINY_RESIDUAL)


def iterations_per_step(block: Block, n_done: int) -> int:
    """Return the number of cheap iterations for the next step, after n_done in all."""
    usual = _USUAL_ITERATIONS + int(_STEP_GROWTH * n_done)
    affordable = STEP_ENTRIES // (int(block.starts[-1]) + STEP_ENTRIES // 100)
    return max(min(usual, affordable), _FEWEST_ITERATIONS)
