"""Tracing a solver: giving it more and more work, and scoring what it returns.

The times of a trace steer the run but rank nobody, so traces may run side by side.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.processes.worker import PluginError, TooSlowError, Worker
from sqrtbench.harness.race import sampling
from sqrtbench.harness.race.aim import CAP_GROWTH, Aim
from sqrtbench.harness.race.auditing import AuditResult, audit
from sqrtbench.harness.race.budget import CHEAP
from sqrtbench.harness.race.sampling import Sample
from sqrtbench.harness.race.trace import OUT_OF_BUDGET, SETTLED, Trace, best_time, timed_out
from sqrtbench.harness.worker.arrays import POINT_KEYS, unpack

# What a plugin with no warm_up may take beyond the limit, once, for imports and compiling.
FIRST_GRACE = 10.0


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

    def trace(
        self,
        shared: SharedProblem,
        aim: Aim,
        rivals: Sequence[Trace] = (),
        earlier: Trace | None = None,
    ) -> Trace:
        """Return the solver's curve, whatever the solver does, with any work that it keeps charged.

        ``rivals`` are the other traces on the case. If the solver was stopped there before, the
        new trace goes on from the ``earlier`` one.
        """
        self._shared, self._aim, self._rivals = shared, aim, rivals
        trace = self._trace_once(earlier)
        # One that has got nowhere for lack of time would only use up more of it.
        is_idle = trace.status in ("timeout", "behind") and trace.best > max(TOLERANCES)
        if self._owes_audit and not is_idle and trace.status != "skipped":
            self._owes_audit, self._found = False, audit(self.worker, aim.budget.left)
            if self._found.from_scratch:
                self.worker.forget(shared)
                trace, earlier = self._trace_once(None), None
        self._has_a_time |= trace.best <= MAIN_TOLERANCE
        if earlier and trace.status == "behind":
            # The end of the budget may have cut this try shorter than the last.
            return max(trace, earlier, key=lambda t: (-t.best, t.stopped_after or 0))
        return trace

    def _trace_once(self, earlier: Trace | None) -> Trace:
        self.answer = None
        try:
            self._about = about = self.worker.set_problem(self._shared)
        except PluginError as error:
            return Trace([], "error", str(error))
        if about["skip"]:
            return Trace([], "skipped", about["skip"])
        trace = Trace([], "", "", about["strategy"], about["looped"], proves=about["proves"])
        if earlier:  # A run of callbacks has to start again, but separate solves still stand.
            rows = [] if trace.strategy == "callback" else list(earlier.rows)
            trace = replace(trace, rows=rows, id=earlier.id, peak_memory=earlier.peak_memory)
        self._trace = trace
        self._samples = [Sample(r["stop_val"], r["time"], trace.accuracy(r)) for r in trace.rows]
        try:
            self._stand_in_for_warm_up()
            self._sample(0) if trace.strategy == "callback" else self._sweep()
        except TooSlowError as error:
            self._stop(error.seconds)
        except PluginError as error:
            self._end("error", str(error))
        if trace.best <= self._aim.finest and not trace.has_failed:
            trace.status, trace.reason, trace.stopped_after = "solved", "", None
        elif trace.status in ("", "timeout") and trace.has_settled:
            trace.status, trace.reason = "stalled", SETTLED + self._last_warning()
        elif not trace.status:
            self._end("stalled", self._why_it_stalled())
        return trace

    def _stand_in_for_warm_up(self) -> None:
        """Give a plugin with no warm_up a first run that does not count, once in each process."""
        if self._about["has_warm_up"] or self._warm_process == self.worker.pid or not self._grace:
            return
        allowed = self._allowed()
        limit = allowed + min(self._grace, max(self._aim.budget.left, 0) / CAP_GROWTH)
        try:
            self.worker.ask("solve", self._shared.key, 1, limit, limit=limit)
        except TooSlowError:
            self._grace = 0
            raise TooSlowError(allowed) from None  # The rest may have been its warming up.
        except PluginError:
            if self.worker.workplace.debug:
                raise  # Otherwise the trace will meet it too, and keep the points before it.
        self.worker.forget(self._shared)
        self._warm_process = self.worker.pid

    def _sweep(self) -> None:
        trace = self._trace
        stop_val = self._next_stop_val() if self._samples else self._open()
        while stop_val is not None:
            asked = stop_val
            try:
                stop_val = self._sample(asked)
            except TooSlowError as error:
                if trace.status:
                    return
                self._stop(error.seconds)
                if trace.proves or self._aim.budget.left <= 0:
                    return
                stop_val = sampling.short_of(asked, self._samples, trace.strategy)

    def _open(self) -> float | None:
        """Take a sweep's first point, and return the next ``stop_val``."""
        trace = self._trace
        opening = {"tolerance": sampling.LOOSEST, "iteration": 0}.get(trace.strategy)
        if opening is None or trace.proves:
            return 1
        try:
            stop_val = self._sample(opening)
        except TooSlowError:
            raise
        except PluginError as error:
            if error.kind == "BdbQuit":
                raise
            return 1  # benchopt opens a curve with no work at all, which not every solver can take.
        if trace.status == "error":
            trace.status, trace.reason, stop_val = "", "", 1
        return stop_val

    def _sample(self, stop_val: float) -> float | None:
        """Solve at a ``stop_val``, or follow a callback from it on; return the next, if any."""
        worker, aim = self.worker, self._aim
        if worker.pid is None and self._trace.status:  # The overrun ended it.
            worker.set_problem(self._shared)
            self._stand_in_for_warm_up()
        worker.set_problem(self._shared)
        self._limit = limit = self._allowed()
        # Waiting a little for compiled code is cheaper than starting anew.
        patience = max(min(worker.start_seconds, aim.limit - limit, aim.budget.left - limit), 0)
        method = "follow" if self._trace.strategy == "callback" else "solve"
        arguments = method, self._shared.key, stop_val, limit
        found = worker.ask(*arguments, limit=limit, on_point=self._follow, patience=patience)
        if found is not None and found[0] > aim.limit:
            raise TooSlowError(found[0])
        return None if found is None else self._add(stop_val, *found)

    def _follow(self, step: int, seconds: float, *point: Any) -> tuple[Any, float]:
        return self._add(step, seconds, *point), self._allowed(seconds)

    def _add(self, stop_val: float, seconds: float, answer: dict, peak: int | None) -> Any:
        """Score a point, and return the next ``stop_val``, or None if the curve is over."""
        trace = self._trace
        self.answer = unpack(answer)
        trace.peak_memory = peak if peak is None else max(peak, trace.peak_memory or 0)
        try:
            scores = score(self._shared, self.answer)
        except PluginError as error:
            return self._end("error", str(error))
        trace.rows.append(row := {"stop_val": stop_val, "time": seconds, **scores})
        value = scores["objective_value"]
        if sampling.has_diverged(trace.rows[0]["objective_value"], value):
            cause = "" if math.isfinite(value) else ", as its result holds NaN or infinity"
            return self._end("diverged", f"its objective became {value:.3g}{cause}")
        self._samples.append(Sample(stop_val, seconds, trace.accuracy(row)))
        if trace.status == "behind" and self._allowed() > max(
            self._limit, trace.stopped_after or 0
        ):
            # Half a stride has reached the main tolerance, which earns it more time.
            trace.status, trace.reason, trace.stopped_after = "", "", None
        return self._next_stop_val()

    def _next_stop_val(self) -> float | None:
        aim, trace, samples = self._aim, self._trace, self._samples
        reached = sampling.has_reached(
            samples, aim.finest, trace.rows[-1]["objective_reference_gap"]
        )
        found = self._proposal(reached or bool(trace.status))
        if found is None or trace.strategy == "callback":
            return found
        longest = max(sample.time for sample in samples)
        if aim.budget.left > 0 and self._may_go_beyond(longest):
            return found
        if not reached:
            self._stop(longest)
        # Its crossings so far are still to be resolved.
        return self._proposal(True) if aim.budget.left > 0 else None

    def _may_go_beyond(self, seconds: float) -> bool:
        """Return whether a solver may go on to a longer solve than one of so many seconds."""
        aim, trace = self._aim, self._trace
        if trace.best <= MAIN_TOLERANCE and aim.cap < aim.most(trace, self._rivals):
            # A finer tolerance tells a reader less, so it waits for the next cap.
            return CAP_GROWTH * seconds <= aim.cap or self._price(seconds) == 1
        return seconds < self._allowed()

    def _proposal(self, is_far_enough: bool) -> float | None:
        aim, trace, samples = self._aim, self._trace, self._samples
        if trace.proves:
            return None if is_far_enough else sampling.next_proof(samples)
        price = self._price(samples[-1].time)
        return sampling.next_stop_val(
            samples,
            trace.strategy,
            is_far_enough,
            aim.tolerances,
            aim.resolution,
            self._own_next if self._about["has_get_next"] else None,
            CHEAP if price > 1 else aim.least_trusted,
            price,
        )

    def _price(self, seconds: float) -> float:
        return self._aim.price(seconds, best_time(self._rivals))

    def _allowed(self, so_far: float = 0.0) -> float:
        """Return the seconds that a solve may take, of which ``so_far`` have gone."""
        aim = self._aim
        return min(
            aim.most(self._trace, self._rivals), aim.cap, so_far + max(aim.budget.left, CHEAP)
        )

    def _own_next(self, stop_val: float) -> float:
        return self.worker.ask("get_next", self._shared.key, stop_val)

    def _end(self, status: str, reason: str) -> None:
        if not self._trace.status or status in ("error", "diverged"):
            self._trace.status, self._trace.reason, self._trace.stopped_after = status, reason, None

    def _stop(self, seconds: float) -> None:
        """End the trace of a solver that has run for so long without getting there."""
        aim, trace = self._aim, self._trace
        if trace.status:
            return
        if seconds >= aim.limit:
            self._end(*timed_out(aim.limit))
            return
        is_cut_off = seconds >= aim.most(trace, self._rivals)
        cut_off = f"it was stopped at {aim.cutoff:g} times the best time"
        self._end("behind", cut_off if is_cut_off else OUT_OF_BUDGET)
        trace.stopped_after = max([seconds, *(sample.time for sample in self._samples)])

    def _why_it_stalled(self) -> str:
        reason, rows = "it stopped short of the tolerance", self._trace.rows
        if rows and rows[-1]["objective_reference_gap"] > self._aim.finest / 2:
            reason = f"the optimum is certified only to {rows[-1]['objective_reference_gap']:.0e}"
        return reason + self._last_warning()

    def _last_warning(self) -> str:
        warning = self.worker.pid and self.worker.ask("last_warning")
        return f"; its last warning: {warning}" if warning else ""


def score(shared: SharedProblem, answer: dict, with_gap: bool = True) -> dict[str, float]:
    """Return the scores of a solver's answer, under the results table's names."""
    coef, intercept, dual = map(answer.get, POINT_KEYS)
    own = {name: values for name, values in answer.items() if name not in POINT_KEYS}
    try:
        scores = shared.scorer.score(coef, intercept, dual, with_gap, own)
    except ValueError as error:
        raise PluginError(f"invalid result: {str(error).removesuffix('.')}") from None
    return {f"objective_{name}": value for name, value in scores.items()}
