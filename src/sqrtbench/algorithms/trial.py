"""A first-order method on probation: it runs while it costs less than the next method would."""

from collections.abc import Callable, Generator

from sqrtbench.algorithms.working_sets.outer_loop import Method
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem

# The share is divided by this each time it runs out, since conditioning seldom improves.
_DISTRUST = 4.0
# On Slope, a gap this many times smaller makes the next method cheaper, and earns a new share.
_GAIN = 4.0


class Trial:
    """A method with its share of the next one's cost, which lasts between working sets.

    It is not started for fewer than ``fewest_steps``. One that ``is_steady`` gains digits at an
    even rate, so it keeps its share if it gained at all.
    """

    def __init__(self, method: Method, share: float, fewest_steps: int, is_steady: bool) -> None:
        self.method, self.share = method, share
        self.fewest_steps, self.is_steady = fewest_steps, is_steady

    def is_worth(self, next_cost: float, step_cost: float) -> bool:
        """Return whether its share of a cost pays for enough steps."""
        return self.share * next_cost >= self.fewest_steps * step_cost

    def run(
        self, sub: Subproblem, start: Step, step_cost: float, next_cost: Callable[[Step], float]
    ) -> Generator[Step, None, Step]:
        """Yield steps while they pay, and return the one with the smallest value."""
        best, gap, left = start, start.gap, self.share * next_cost(start)
        for step in self.method(sub, start):
            yield step
            best, left = step if step.value <= best.value else best, left - step_cost
            if sub.penalty.is_sorted and step.gap < gap / _GAIN:
                gap, left = step.gap, self.share * next_cost(step)
            if left < step_cost:
                break
        if not (self.is_steady and gap < start.gap):
            self.share /= _DISTRUST
        return best
