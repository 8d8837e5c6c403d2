"""How far and how finely to trace a solver, and when to stop it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.harness.race import sampling
from sqrtbench.harness.race.budget import Budget, price
from sqrtbench.harness.race.trace import Trace, best_time

# Each cap is this many times the last, so that the tries which fail add a third at most.
CAP_GROWTH = 4.0
# A hiccup of the machine may last nearly this many seconds, so no cap or cutoff is shorter.
SHORTEST_CAP = 0.1
# A cutoff comes this much later than it might, since a trace's strides overshoot.
_MARGIN = 1.2


@dataclass(frozen=True)
class Aim:
    """How far and how finely to trace.

    Attributes
    ----------
    limit
        The seconds that one solve may take. A solver that needs more has failed.
    finest
        The suboptimality at which to stop.
    tolerances, resolution, least_trusted
        As for `sampling.next_stop_val`. By default the clock only spares the longer solves
        some of their bisection.
    cutoff
        A solver is stopped once it has taken this many times as long as the best of its rivals.
    budget, cap
        The time for everything, and the seconds that it allows for one solve in this try.
    """

    limit: float
    finest: float = min(TOLERANCES)
    tolerances: Sequence[float] = TOLERANCES
    resolution: float = sampling.RESOLUTION
    least_trusted: float = 0.05
    cutoff: float = math.inf
    budget: Budget = field(default_factory=Budget)
    cap: float = math.inf

    @property
    def is_thrifty(self) -> bool:
        """Whether time is short, so that dear solves are measured less finely."""
        return min(self.cutoff, self.budget.seconds) < math.inf

    def price(self, seconds: float, best: float) -> float:
        """Return a solve's price; with all the time in the world, none is dear."""
        return price(seconds, best) if self.is_thrifty else 1.0

    def most(self, trace: Trace, rivals: Sequence[Trace]) -> float:
        """Return the seconds that a solve could have with any budget."""
        best = best_time(rivals)
        if trace.crossing(MAIN_TOLERANCE):
            best = max(best, best_time(rivals, self.finest))
        return min(self.limit, max(_MARGIN * self.cutoff * max(best, 1e-9), SHORTEST_CAP))

    def can_go_on(self, trace: Trace, rivals: Sequence[Trace]) -> bool:
        """Return whether a solver was stopped sooner than its limit and these rivals call for."""
        return trace.stopped_after is not None and trace.stopped_after < self.most(trace, rivals)
