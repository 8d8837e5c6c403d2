"""The rule of `sampling`, as the stopping criterion of plain ``benchopt run``.

benchopt's default ends a curve after three points without progress, which cuts off
solvers that plateau. This one runs until the certified suboptimality is under the finest
tolerance, the solver has no more to give, or time is up.
"""

import math
from typing import Any

from benchopt.stopping_criterion import StoppingCriterion

from sqrtbench.core.tolerances import TOLERANCES
from sqrtbench.harness.race.sampling import (
    RESOLUTION,
    Sample,
    has_diverged,
    has_reached,
    next_stop_val,
)

# With few points allowed, they are spread so as to reach this many iterations.
_ITERATIONS_COVERED = 1e6


class CertifiedStop(StoppingCriterion):
    """Samples a curve finely and ends it on certified suboptimality."""

    target = min(TOLERANCES)

    def __init__(self, strategy: str | None = None, **ignored: Any) -> None:
        # With no key to monitor, benchopt leaves divergence to us; its test is not relative.
        super().__init__(strategy=strategy, key_to_monitor=None)
        self.samples: list[Sample] = []
        self._next: float | None = None

    def get_runner_instance(self, *args: Any, **kwargs: Any) -> Any:
        """Return the criterion for one run."""
        # All solvers share the objective's criterion, and benchopt would write the first
        # one's strategy into it.
        twin = type(self)(strategy=self.strategy)
        runner = StoppingCriterion.get_runner_instance(twin, *args, **kwargs)
        runner.solvers_next = vars(runner).pop("get_next_stop_val", None)
        return runner

    def should_stop(self, stop_val: float, curve: list[dict]) -> tuple[bool, str, float]:
        """Return whether to stop, benchopt's status, and the next point to sample."""
        if has_diverged(curve[0]["objective_value"], curve[-1]["objective_value"]):
            return True, "diverged", stop_val
        return super().should_stop(stop_val, curve)

    def check_convergence(self, curve: list[dict]) -> tuple[bool, float]:
        """Return whether the curve is complete, and the share of the way it has come."""
        row = curve[-1]
        self.samples.append(Sample(row["stop_val"], row["time"], row["objective_suboptimality"]))
        reached = has_reached(self.samples, self.target, row["objective_reference_gap"])
        resolution = RESOLUTION
        if self.strategy == "callback":
            resolution = min(max(_ITERATIONS_COVERED ** (1 / self.max_runs), RESOLUTION), 1.5)
        self._next = next_stop_val(
            self.samples, self.strategy, reached, TOLERANCES, resolution, self.solvers_next
        )
        best = min(sample.suboptimality for sample in self.samples)
        progress = math.log(min(max(best, self.target), 1.0)) / math.log(self.target)
        return self._next is None, progress

    def get_next_stop_val(self, stop_val: float) -> float | None:
        """Return the point that `check_convergence` chose."""
        return self._next
