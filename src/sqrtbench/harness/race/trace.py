"""The trace: the accuracy that a solver reaches on a case at each ``stop_val``."""

import math
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.harness.race import sampling
from sqrtbench.harness.scoring.scorer import OWN

# The reason of a solver that a larger budget would let go on.
OUT_OF_BUDGET = "the budget allowed it no more time"
SETTLED = "it settled at a point that is not the optimum, and `sqrtbench check` may say why"
# Where a solver that is controlled by a tolerance may say how many steps it took.
OWN_STEPS = f"objective_{OWN}steps"
# By strategy, a curve has settled once its work, as `sampling.amount` counts it, is at least the
# first of these, and has grown by the second factor for nothing.
_SETTLING = {"callback": (100, 4), "iteration": (100, 4), "tolerance": (1e8, 1e3)}
# Suboptimalities that are within this share of each other are no progress.
_FLAT = 1e-3


@dataclass
class Trace:
    """A solver's curve on a case.

    Attributes
    ----------
    rows
        Its points, as rows of the results table.
    status, reason
        How it ended: solved, stalled, behind, timeout, diverged, error or skipped; and why.
    strategy, looped
        How the solver is sampled, and whether the engine looped over the case's members for it.
    stopped_after
        The seconds for which a solve had run when it was stopped, if it is behind.
    peak_memory
        The most bytes by which memory rose during its solves.
    id
        What a race's readings know it by.
    proves
        Whether its ``stop_val`` is a gap to prove, so that it is timed at the tolerance itself.
    profile
        Where a solve's time goes, if that was asked for; see `runs.profiles`.
    """

    rows: list[dict[str, Any]] = field(default_factory=list)
    status: str = "solved"
    reason: str = ""
    strategy: str = "iteration"
    looped: bool = False
    stopped_after: float | None = None
    peak_memory: int | None = None
    id: str = field(default_factory=lambda: uuid.uuid4().hex[:12])
    proves: bool = False
    profile: dict[str, Any] | None = None

    def accuracy(self, row: dict[str, Any]) -> float:
        """Return the finest tolerance that a point counts for."""
        return max(row["objective_suboptimality"], row["stop_val"] if self.proves else -math.inf)

    @property
    def best(self) -> float:
        """The finest tolerance reached."""
        return min(filter(math.isfinite, map(self.accuracy, self.rows)), default=math.inf)

    @property
    def has_failed(self) -> bool:
        """Whether the solver crashed or diverged."""
        return self.status in ("error", "diverged")

    @property
    def has_settled(self) -> bool:
        """Whether more work has long stopped changing an answer that misses the main tolerance."""
        if self.strategy not in _SETTLING or self.has_failed or not self.rows:
            return False
        least, growth = _SETTLING[self.strategy]
        work = [sampling.amount(row["stop_val"], self.strategy) for row in self.rows]
        since = max((amount for amount in work if growth * amount <= max(work)), default=0)
        late = [
            row["objective_suboptimality"]
            for row, amount in zip(self.rows, work, strict=True)
            if amount >= since
        ]
        # Nothing can be shown below the reference's own gap.
        floor = max(MAIN_TOLERANCE, 2 * self.rows[-1]["objective_reference_gap"])
        is_flat = len(late) > 1 and max(late) <= (1 + _FLAT) * min(late)
        return is_flat and max(work) >= least and self.best > floor and min(late) > floor

    def crossing(self, tolerance: float) -> dict[str, Any] | None:
        """Return the point of least work that reaches a tolerance, if any does."""
        reached = (row for row in self.rows if self.accuracy(row) <= tolerance)
        return min(
            reached, key=lambda row: sampling.amount(row["stop_val"], self.strategy), default=None
        )

    def steps_to(self, tolerance: float) -> float | None:
        """Return the steps that reach a tolerance; None if none do, or they are not counted."""
        if (point := self.crossing(tolerance)) is None:
            return None
        if self.strategy in ("callback", "iteration"):
            return point["stop_val"]
        return point[OWN_STEPS] if 0 <= point.get(OWN_STEPS, math.nan) < math.inf else None


def best_time(traces: Sequence[Trace], tolerance: float = MAIN_TOLERANCE) -> float:
    """Return the least time in which one of some traces reached a tolerance."""
    points = (trace.crossing(tolerance) for trace in traces)
    return min((point["time"] for point in points if point), default=math.inf)


def timed_out(limit: float) -> tuple[str, str]:
    """Return the status and reason of a solver that ran out of time."""
    return "timeout", f"it reached the time limit of {limit:g} s"
