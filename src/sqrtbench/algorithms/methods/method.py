"""What a method is.

A method improves a point of a subproblem, step by step. It has no stopping rule and no clock: the
loop takes steps until it has what it wants. A method ends by itself only if it can gain no more.
"""

from collections.abc import Iterator

from sqrtbench.algorithms.methods.forms import FROM_GRAM, Accepts, best_form, has_small_residual
from sqrtbench.algorithms.workspace.block import Block
from sqrtbench.algorithms.workspace.subproblem import Step, convert
from sqrtbench.core.penalties import Penalty
from sqrtbench.core.types import Array

# A step reads about this many entries, in under a millisecond, which is worth scoring it for.
STEP_ENTRIES = 1_500_000
# It has about the first number of iterations, and between the other two.
_USUAL_ITERATIONS, _FEWEST_ITERATIONS, _MOST_ITERATIONS = 10, 6, 100
# Steps grow by this share of the iterations so far, which still samples a curve finely.
_STEP_GROWTH = 0.03


class Method:
    """The base of the methods. One serves all working sets and strengths of one response.

    Parameters
    ----------
    penalty, finish
        The penalty, for which it may have kernels of its own, and whether to try the exact finish.

    Attributes
    ----------
    name, accepts, n_steps
        Its name in a history, the forms that it can run on, and the steps that it has taken.
    """

    name: str
    accepts = Accepts(compressed=True)
    n_steps = 0

    def __init__(self, penalty: Penalty, finish: bool) -> None:
        self.finish = finish

    @classmethod
    def takes(cls, penalty: Penalty) -> bool:
        """Return whether it can run with a penalty. One that needs only the prox always can."""
        return True

    def iterate(self, start: Step) -> Iterator[Step]:
        """Yield steps from a start, in the form of that start."""
        raise NotImplementedError

    def follow(self, last: Step, scale: float) -> Array | None:
        """Return the solution at the next strength, if it comes exactly for less than a step.

        ``last`` is the latest step, and solved an earlier one. Only the check will score the point.
        """
        return None

    def steps(self, start: Step) -> Iterator[Step]:
        """Yield steps, in whichever form is cheapest by then."""
        latest = start
        while True:
            form = best_form(self.accepts, latest, self.n_steps)
            for latest in self.iterate(convert(latest, form)):  # noqa: B020
                self.n_steps += 1
                if form in FROM_GRAM and has_small_residual(latest):
                    latest.sub.trusts_gram = False  # This step's scores may be rounding.
                    break
                latest.method = self.name
                yield latest
                if (
                    form not in FROM_GRAM
                    and best_form(self.accepts, latest, self.n_steps) in FROM_GRAM
                ):
                    break
            else:
                return


def iterations_per_step(block: Block, n_done: int) -> int:
    """Return the number of cheap iterations for the next step, after n_done in all."""
    usual = _USUAL_ITERATIONS + int(_STEP_GROWTH * n_done)
    affordable = STEP_ENTRIES // max(int(block.starts[-1]), 1)
    return max(min(usual, affordable, _MOST_ITERATIONS), _FEWEST_ITERATIONS)
