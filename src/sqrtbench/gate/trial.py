"""The cases, limits and thresholds of a gate."""

import math
from dataclasses import dataclass, replace

from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.progress import Progress
from sqrtbench.harness.race.aim import Aim

# Crossings are resolved to this factor, which is finer than a threshold need be.
_RESOLUTION = 1.01


@dataclass
class Trial:
    """What all comparisons of a gate share.

    The thresholds are shares, such as 0.05, and ``budget`` the seconds of one solver's rounds.
    """

    cases: dict[str, SharedProblem]
    time_limit: float
    threshold: float
    progress: Progress
    n_solvers: int = 1
    budget: float | None = None
    memory_threshold: float = math.inf

    def on(self, cases: list[str]) -> "Trial":
        """Return the same on some of its cases."""
        return replace(self, cases={case: self.cases[case] for case in cases})

    def aim(self, finest: float = min(TOLERANCES)) -> Aim:
        """Return how to trace. No clock bears on a crossing, so the same code gets the same."""
        return Aim(self.time_limit, finest, [MAIN_TOLERANCE], _RESOLUTION, math.inf)
