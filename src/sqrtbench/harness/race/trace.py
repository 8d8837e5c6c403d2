"""The trace: the accuracy that a solver reaches on a case at each ``stop_val``.

Its times only enforce the limit and the cutoff, so traces may run side by side.
"""

import math
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.processes.worker import PluginError, TooSlowError, Worker
from sqrtbench.harness.race import sampling
from sqrtbench.harness.race.auditing import AuditResult, audit
from sqrtbench.harness.race.sampling import Sample
from sqrtbench.harness.worker.arrays import unpack

# What a plugin with no warm_up may take beyond the limit, once, for imports and compiling.
FIRST_GRACE = 10.0
# A solver this many times the best is far behind: its exact time decides nothing.
FAR_BEHIND = 3.0
# Under a cutoff its crossings are resolved only to this factor, once they take this long.
_COARSE, _COARSE_FROM = 1.15, 0.01
# A cutoff comes this much later than it might, since the times of traces are rough.
_MARGIN = 1.2
# It never comes before this many seconds, and before the second it takes two overruns.
_LEAST_SECONDS, _SURE_SECONDS = 0.04, 0.15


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
        The seconds at which the cutoff stopped it, if it did.
    peak_memory
        The most bytes by which memory rose during its solves.
    id
        What a race's readings know it by.
    """

    rows: list[dict[str, Any]] = field(default_factory=list)
    status: str = "solved"
    reason: str = ""
    strategy: str = "iteration"
    looped: bool = False
    stopped_after: float | None = None
    peak_memory: int | None = None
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
        """Return the point of least work that reaches a tolerance, if any does."""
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
        As for `sampling.next_stop_val`. By default the clock only spares the longer solves
        some of their bisection.
    cutoff
        A solver is stopped once it has taken this many times as long as the best of its rivals.
    """

    limit: float
    finest: float = min(TOLERANCES)
    tolerances: Sequence[float] = TOLERANCES
    resolution: float = sampling.RESOLUTION
    least_trusted: float = 0.05
    cutoff: float = math.inf

    def allowed(self, trace: Trace, rivals: Sequence[Trace]) -> float:
        """Return the seconds that a solve may take, given its solver's curve and its rivals'."""
        best = _best_time(rivals, MAIN_TOLERANCE)
        if trace.best <= MAIN_TOLERANCE:
            best = max(best, _best_time(rivals, self.finest))
        return min(self.limit, max(_MARGIN * self.cutoff * max(best, 1e-9), _LEAST_SECONDS))

    def upholds(self, trace: Trace, rivals: Sequence[Trace]) -> bool:
        """Return whether these rivals justify the cutoff that stopped a solver, if one did."""
        return trace.stopped_after is None or self.allowed(trace, rivals) <= trace.stopped_after


class Tracer:
    """Traces one worker's solver, a case at a time, and audits it once it has seen it answer.

    Attributes
    ----------
    answer : dict or None
        What the last point of the last trace returned.
    """

    def __init__(self, worker: Worker, audits: bool = True) -> None:
        self.worker, self._owes_audit, self._found = worker, audits, AuditResult()
        self.answer: dict[str, Any] | None = None
        self._warm_process: int | None = None
        self._grace, self._has_a_time = FIRST_GRACE, False

    @property
    def audit_result(self) -> AuditResult:
        """What the audit found. That it could not run matters only once the solver has a time."""
        return self._found if self._found.is_known or self._has_a_time else AuditResult()

    def trace(self, shared: SharedProblem, aim: Aim, rivals: Sequence[Trace] = ()) -> Trace:
        """Return the solver's curve, whatever the solver does, with any work that it keeps charged.

        ``rivals`` are the other traces on the case, which the cutoff follows as they come in.
        """
        self._shared, self._aim, self._rivals = shared, aim, rivals
        trace = self._trace_once()
        # One that has got nowhere for lack of time would only use up more of it.
        is_idle = trace.status in ("timeout", "behind") and trace.best > max(TOLERANCES)
        if self._owes_audit and not is_idle and trace.status != "skipped":
            self._owes_audit, self._found = False, audit(self.worker)
            if self._found.from_scratch:
                self.worker.forget(shared)
                trace = self._trace_once()
        self._has_a_time |= trace.best <= MAIN_TOLERANCE
        return trace

    def _trace_once(self) -> Trace:
        self._samples: list[Sample] = []
        self.answer = None
        try:
            self._about = about = self.worker.set_problem(self._shared)
        except PluginError as error:
            return Trace([], "error", str(error))
        if about["skip"]:
            return Trace([], "skipped", about["skip"])
        self._trace = trace = Trace([], "", "", about["strategy"], about["looped"])
        try:
            self._stand_in_for_warm_up()
            self._sample(0) if trace.strategy == "callback" else self._sweep()
        except TooSlowError:
            self._end_late()
        except PluginError as error:
            self._end("error", str(error))
        if trace.best <= self._aim.finest and not trace.has_failed:
            trace.status, trace.reason, trace.stopped_after = "solved", "", None
        elif not trace.status:
            self._end("stalled", self._why_it_stalled())
        return trace

    def _stand_in_for_warm_up(self) -> None:
        """Give a plugin with no warm_up a first run that does not count, once in each process."""
        if self._about["has_warm_up"] or self._warm_process == self.worker.pid or not self._grace:
            return
        self._limit = self._allowed()
        limit = self._limit + self._grace
        try:
            self.worker.ask("solve", self._shared.key, 1, limit, limit=limit)
        except TooSlowError:
            self._grace = 0
            raise
        except PluginError:
            if self.worker.workplace.debug:
                raise  # Otherwise the trace will meet it too, and keep the points before it.
        self.worker.forget(self._shared)
        self._warm_process = self.worker.pid

    def _sweep(self) -> None:
        trace = self._trace
        opening = {"tolerance": sampling.LOOSEST, "iteration": 0}.get(trace.strategy)
        stop_val: Any = 1
        if opening is not None:
            try:
                stop_val = self._sample(opening)
            except TooSlowError:
                raise
            except PluginError as error:
                if error.kind == "BdbQuit":
                    raise
            if trace.status == "error" or not self._samples:
                # benchopt opens a curve with no work at all, which not every solver can take.
                trace.status, trace.reason, stop_val = "", "", 1
        while stop_val is not None:
            try:
                stop_val = self._sample(stop_val)
            except TooSlowError:
                if trace.status:
                    return
                self._end_late()
                stop_val = sampling.short_of(stop_val, self._samples, trace.strategy)

    def _sample(self, stop_val: float, is_second_try: bool = False) -> float | None:
        """Solve at a ``stop_val``, or follow a callback from it on; return the next, if any."""
        worker, self._next = self.worker, stop_val
        if worker.pid is None and (is_second_try or self._trace.status):  # The overrun ended it.
            worker.set_problem(self._shared)
            self._stand_in_for_warm_up()
        worker.set_problem(self._shared)
        self._limit = limit = self._allowed()
        # Waiting a little for compiled code is cheaper than starting anew.
        patience = min(worker.start_seconds, self._aim.limit - limit)
        method = "follow" if self._trace.strategy == "callback" else "solve"
        arguments = method, self._shared.key, stop_val, limit
        try:
            found = worker.ask(*arguments, limit=limit, on_point=self._follow, patience=patience)
        except TooSlowError as error:
            # One that had to be killed was late by more than any hiccup of the machine.
            is_sure = error.kind != "TimeIsUp" or self._limit >= min(_SURE_SECONDS, self._aim.limit)
            if is_sure or is_second_try:
                raise
            return self._sample(self._next, is_second_try=True)
        return None if found is None else self._add(stop_val, *found)

    def _follow(self, *point: Any) -> tuple[Any, float]:
        self._next = self._add(*point)
        self._limit = self._allowed()
        return self._next, self._limit

    def _add(self, stop_val: float, seconds: float, answer: dict, peak: int | None) -> Any:
        """Score a point, and return the next ``stop_val``, or None if the curve is over."""
        aim, trace = self._aim, self._trace
        self.answer, trace.peak_memory = unpack(answer), peak
        try:
            scores = score(self._shared, self.answer)
        except PluginError as error:
            return self._end("error", str(error))
        trace.rows.append({"stop_val": stop_val, "time": seconds, **scores})
        value = scores["objective_value"]
        if sampling.has_diverged(trace.rows[0]["objective_value"], value):
            cause = "" if math.isfinite(value) else ", as its result holds NaN or infinity"
            return self._end("diverged", f"its objective became {value:.3g}{cause}")
        self._samples.append(Sample(stop_val, seconds, scores["objective_suboptimality"]))
        reached = sampling.has_reached(self._samples, aim.finest, scores["objective_reference_gap"])
        if trace.status == "behind" and not aim.upholds(trace, self._rivals):
            # Half a stride has reached the main tolerance, which earns it more time.
            trace.status, trace.reason, trace.stopped_after = "", "", None
        best = _best_time(self._rivals, MAIN_TOLERANCE)
        is_far = aim.cutoff < math.inf and seconds > max(FAR_BEHIND * best, _COARSE_FROM)
        return sampling.next_stop_val(
            self._samples,
            trace.strategy,
            reached or bool(trace.status),
            aim.tolerances,
            _COARSE if is_far else aim.resolution,
            self._own_next if self._about["has_get_next"] else None,
            _COARSE_FROM if is_far else aim.least_trusted,
        )

    def _allowed(self) -> float:
        return self._aim.allowed(self._trace, self._rivals)

    def _own_next(self, stop_val: float) -> float:
        return self.worker.ask("get_next", self._shared.key, stop_val)

    def _end(self, status: str, reason: str) -> None:
        if not self._trace.status or status in ("error", "diverged"):
            self._trace.status, self._trace.reason = status, reason

    def _end_late(self) -> None:
        if self._limit >= self._aim.limit:
            self._end(*timed_out(self._aim.limit))
        else:
            self._end("behind", f"it was stopped at {self._aim.cutoff:g} times the best time")
            self._trace.stopped_after = self._limit

    def _why_it_stalled(self) -> str:
        reason, rows = "it stopped short of the tolerance", self._trace.rows
        if rows and rows[-1]["objective_reference_gap"] > self._aim.finest / 2:
            reason = f"the optimum is certified only to {rows[-1]['objective_reference_gap']:.0e}"
        warning = self.worker.ask("last_warning")
        return reason + (f"; its last warning: {warning}" if warning else "")


def _best_time(traces: Sequence[Trace], tolerance: float) -> float:
    points = (trace.crossing(tolerance) for trace in traces)
    return min((point["time"] for point in points if point), default=math.inf)


def score(shared: SharedProblem, answer: dict, with_gap: bool = True) -> dict[str, float]:
    """Return the scores of a solver's answer, under the results table's names."""
    try:
        scores = shared.scorer.score(**answer, with_gap=with_gap)
    except ValueError as error:
        raise PluginError(f"invalid result: {str(error).removesuffix('.')}") from None
    return {f"objective_{name}": value for name, value in scores.items()}


def timed_out(limit: float) -> tuple[str, str]:
    """Return the status and reason of a solver that ran out of time."""
    return "timeout", f"it reached the time limit of {limit:g} s"
