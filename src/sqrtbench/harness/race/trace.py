"""The trace: what accuracy each effort gives a solver on a case.

Its times only enforce the limit, so traces may run side by side.
"""

import math
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from sqrtbench.core.tolerances import TOLERANCES
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.processes.worker import PluginError, TooSlowError, Worker
from sqrtbench.harness.race import sampling
from sqrtbench.harness.race.sampling import Sample
from sqrtbench.harness.worker.arrays import unpack

# What a plugin with no warm_up may take beyond the limit, once, for imports and compiling.
FIRST_GRACE = 10.0


@dataclass
class Trace:
    """A solver's curve on a case.

    Attributes
    ----------
    rows
        Its points, as rows of the results table.
    status, reason
        How it ended: solved, stalled, timeout, diverged, error or skipped; and why.
    strategy
        How the solver is sampled.
    id
        What a race's readings know it by.
    """

    rows: list[dict[str, Any]] = field(default_factory=list)
    status: str = "solved"
    reason: str = ""
    strategy: str = "iteration"
    id: str = field(default_factory=lambda: uuid.uuid4().hex[:12])

    @property
    def best(self) -> float:
        """The smallest suboptimality reached."""
        found = (row["objective_suboptimality"] for row in self.rows)
        return min(filter(math.isfinite, found), default=math.inf)

    @property
    def has_failed(self) -> bool:
        """Whether the solver crashed or diverged."""
        return self.status in ("error", "diverged")

    def crossing(self, tolerance: float) -> dict[str, Any] | None:
        """Return the point of least effort that reaches a tolerance, if any does."""
        reached = (row for row in self.rows if row["objective_suboptimality"] <= tolerance)
        return min(
            reached, key=lambda row: sampling.amount(row["stop_val"], self.strategy), default=None
        )


@dataclass(frozen=True)
class Aim:
    """How far and how finely to trace.

    Attributes
    ----------
    limit
        The seconds that one solve may take.
    finest
        The suboptimality at which to stop.
    tolerances, resolution, least_trusted
        As for `sampling.next_effort`. By default the clock only spares the longer solves
        some of their bisection.
    """

    limit: float
    finest: float = min(TOLERANCES)
    tolerances: Sequence[float] = TOLERANCES
    resolution: float = sampling.RESOLUTION
    least_trusted: float = 0.05


class Tracer:
    """Traces one worker's solver, a case at a time.

    Attributes
    ----------
    answer : dict or None
        What the last point of the last trace returned.
    peak_memory : int or None
        The most bytes by which memory rose during that trace's solves.
    """

    def __init__(self, worker: Worker) -> None:
        self.worker = worker
        self.answer: dict[str, Any] | None = None
        self.peak_memory: int | None = None
        self._warm_process: int | None = None
        self._grace = FIRST_GRACE

    def trace(self, shared: SharedProblem, aim: Aim) -> Trace:
        """Return the solver's curve, whatever the solver does."""
        self._shared, self._aim, self._trace = shared, aim, Trace(status="")
        self._samples: list[Sample] = []
        self.answer = self.peak_memory = None
        trace = self._trace
        try:
            self._about = self.worker.set_problem(shared)
        except PluginError as error:
            return Trace([], "error", str(error))
        if self._about["skip"]:
            return Trace([], "skipped", self._about["skip"])
        trace.strategy = self._about["strategy"]
        try:
            self._stand_in_for_warm_up()
            if trace.strategy == "callback":
                self.worker.ask(
                    "follow", shared.key, aim.limit, limit=aim.limit, on_point=self._add
                )
            else:
                self._sweep()
        except TooSlowError:
            self._end(*timed_out(aim.limit))
        except PluginError as error:
            self._end("error", str(error))
        if trace.best <= aim.finest and not trace.has_failed:
            trace.status, trace.reason = "solved", ""
        elif not trace.status:
            self._end("stalled", self._why_it_stalled())
        return trace

    def _stand_in_for_warm_up(self) -> None:
        """Give a plugin with no warm_up a first run that does not count, once in each process."""
        if self._about["has_warm_up"] or self._warm_process == self.worker.pid or not self._grace:
            return
        limit = self._aim.limit + self._grace
        try:
            self.worker.ask("solve", self._shared.key, 1, limit, limit=limit)
        except TooSlowError:
            self._grace = 0
            raise
        except PluginError:
            pass  # The trace will meet it too, and keep the points before it.
        self.worker.forget(self._shared)
        self.worker.set_problem(self._shared)
        self._warm_process = self.worker.pid

    def _sweep(self) -> None:
        opening = {"tolerance": sampling.LOOSEST, "iteration": 0}.get(self._trace.strategy)
        effort: float | None = 1
        if opening is not None:
            try:
                effort = self._solve(opening)
            except TooSlowError:
                raise
            except PluginError:
                self.worker.set_problem(self._shared)
            if self._trace.status == "error" or not self._samples:
                # benchopt opens a curve with no effort at all, which not every solver can take.
                self._trace.status, self._trace.reason, effort = "", "", 1
        while effort is not None:
            effort = self._solve(effort)

    def _solve(self, effort: float) -> float | None:
        limit = self._aim.limit
        found = self.worker.ask("solve", self._shared.key, effort, limit, limit=limit)
        return self._add(effort, *found)

    def _add(self, effort: float, seconds: float, answer: dict, peak: int | None) -> Any:
        """Score a point, and return the next effort, or None if the curve is over."""
        aim, trace = self._aim, self._trace
        if seconds > aim.limit:
            return self._end(*timed_out(aim.limit))
        self.answer, self.peak_memory = unpack(answer), peak
        try:
            scores = score(self._shared, answer)
        except PluginError as error:
            return self._end("error", str(error))
        trace.rows.append({"stop_val": effort, "time": seconds, **scores})
        value = scores["objective_value"]
        if sampling.has_diverged(trace.rows[0]["objective_value"], value):
            cause = "" if math.isfinite(value) else ", as its result holds NaN or infinity"
            return self._end("diverged", f"its objective became {value:.3g}{cause}")
        self._samples.append(Sample(effort, seconds, scores["objective_suboptimality"]))
        return sampling.next_effort(
            self._samples,
            trace.strategy,
            sampling.has_reached(self._samples, aim.finest, scores["objective_reference_gap"]),
            aim.tolerances,
            aim.resolution,
            self._own_next if self._about["has_get_next"] else None,
            aim.least_trusted,
        )

    def _own_next(self, effort: float) -> float:
        return self.worker.ask("next_effort", self._shared.key, effort)

    def _end(self, status: str, reason: str) -> None:
        if not self._trace.status:
            self._trace.status, self._trace.reason = status, reason

    def _why_it_stalled(self) -> str:
        reason, rows = "it stopped short of the tolerance", self._trace.rows
        if rows and rows[-1]["objective_reference_gap"] > self._aim.finest / 2:
            reason = f"the optimum is certified only to {rows[-1]['objective_reference_gap']:.0e}"
        warning = self.worker.ask("last_warning")
        return reason + (f"; its last warning: {warning}" if warning else "")


def score(shared: SharedProblem, answer: dict) -> dict[str, float]:
    """Return the scores of an answer from a worker, under the results table's names."""
    try:
        scores = shared.scorer.score(**unpack(answer))
    except ValueError as error:
        raise PluginError(f"invalid result: {error}") from None
    return {f"objective_{name}": value for name, value in scores.items()}


def timed_out(limit: float) -> tuple[str, str]:
    """Return the status and reason of a solver that ran out of time."""
    return "timeout", f"it reached the time limit of {limit:g} s"
