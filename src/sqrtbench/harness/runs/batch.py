"""A batch: some cases, traced and raced on one machine. It is what goes to a cluster."""

import contextlib
import platform
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from sqrtbench.harness.fingerprint import digest
from sqrtbench.harness.machine import machine_columns
from sqrtbench.harness.processes.cores import in_parallel, usable_cores
from sqrtbench.harness.processes.selection import restored_source
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.processes.worker import SETUP_SECONDS, PluginError, Worker, Workplace
from sqrtbench.harness.race.auditing import AuditedTracer
from sqrtbench.harness.race.cold_start import cold_start
from sqrtbench.harness.race.rounds import Meeting
from sqrtbench.harness.race.schedule import Field
from sqrtbench.harness.race.timings import Timings
from sqrtbench.harness.race.trace import Aim, Trace
from sqrtbench.harness.runs.jobs import Job
from sqrtbench.harness.runs.plan import Case, load_problems
from sqrtbench.harness.runs.store import code_name

# ("code", stamps), ("job", job), ("timings", (case, timings)) or ("start", (solver, seconds)).
Event = tuple[str, Any]
# Rounds for doubt's sake end once a batch has taken this many time limits per case.
_LIMITS_PER_CASE = 9
# A trace solves from scratch up to about this many times, and a round this many.
_SOLVES_PER_TRACE, _SOLVES_PER_ROUND = 10, 8
# A solver that is being traced may hold this many copies of X.
_COPIES_OF_X = 4
# With more of the memory in use, a worker does not wait for the first round.
_CROWDED_PERCENT = 50


@dataclass(frozen=True)
class Batch:
    """What is to be done on some cases.

    Attributes
    ----------
    cases, all_timings
        The cases, and by name their rounds so far.
    untraced, traced
        The jobs to trace, with empty traces for now; and those that are kept.
    limit, repetitions, workplace, logs
        The time limit, the rounds, what workers run in, and the folder of their logs.
    cold_starts
        The solvers whose cold start is wanted.
    """

    cases: list[Case]
    all_timings: dict[str, Timings]
    untraced: list[Job]
    traced: list[Job]
    limit: float
    repetitions: int
    workplace: Workplace
    logs: Path
    cold_starts: frozenset[str]

    def events(self) -> Iterator[Event]:
        """Do the work on this machine, and yield each piece as it ends."""
        started = time.time()
        deadline = time.monotonic() + _LIMITS_PER_CASE * self.limit * len(self.cases)
        problems, jobs = load_problems(self.cases), list(self.traced)
        with contextlib.ExitStack() as stack:
            # A process that has traced also runs the first round, which spares a start.
            firsts = {job.solver: job for job in self.untraced}
            workers = {name: stack.enter_context(self._worker(job)) for name, job in firsts.items()}
            for event in self._trace_all(problems, workers):
                if event[0] == "job":
                    jobs.append(event[1])
                yield event
            yield from self._race_all(problems, jobs, workers, started, deadline)

    def most_seconds(self) -> float:
        """Return a generous bound on its duration, for a scheduler."""
        solves = _SOLVES_PER_TRACE + _SOLVES_PER_ROUND * self.repetitions
        n_jobs = len(self.untraced) + len(self.traced)
        return SETUP_SECONDS * (1 + self.repetitions) + solves * self.limit * n_jobs

    def _worker(self, job: Job, repetition: int = 0) -> Worker:
        log = self.logs / (re.sub(r"[^\w=.-]+", "_", job.solver)[:100] + ".log")
        worker = Worker(restored_source(job.source), self.workplace, log, repetition)
        worker.from_scratch = job.columns.get("from_scratch", False)
        return worker

    def _trace_all(
        self, problems: dict[str, SharedProblem], workers: dict[str, Worker]
    ) -> Iterator[Event]:
        largest = max(case.n_bytes for case in self.cases)
        fitting = max(int(psutil.virtual_memory().available / (_COPIES_OF_X * largest + 5e8)), 1)
        tasks = [
            partial(self._trace, worker, [j for j in self.untraced if j.solver == solver], problems)
            for solver, worker in workers.items()
        ]
        return in_parallel(tasks, min(usable_cores(self.workplace.threads), fitting))

    def _trace(
        self, worker: Worker, jobs: list[Job], problems: dict[str, SharedProblem]
    ) -> Iterator[Event]:
        tracer, versions = AuditedTracer(worker), {}
        code: dict[str, str] = {}

        def note_the_code() -> None:
            nonlocal versions
            with contextlib.suppress(PluginError):
                if worker.pid is not None and (new := worker.code()).keys() - code.keys():
                    code.update(new)
                    versions = worker.ask("versions")

        for job in jobs:
            shared = problems[job.case]
            n_files = len(code)
            with contextlib.suppress(PluginError):  # The trace meets it again, and says so.
                if worker.pid is None:  # Or a solver that has to be killed would leave no list.
                    worker.load()
                    note_the_code()
            trace = tracer.trace(shared, Aim(self.limit))
            note_the_code()
            worker.forget(shared)
            if len(code) > n_files:
                yield "code", dict(code)
            columns = (
                job.columns
                | where_and_when()
                | {f"version-{name}": version for name, version in versions.items()}
                | {
                    "sampling_strategy": trace.strategy.replace(
                        "callback", "iteration"
                    ).capitalize()
                }
                | {"peak_memory": tracer.peak_memory, "flag": tracer.audit_result.flag}
                | {
                    "from_scratch": worker.from_scratch,
                    "uncharged": not tracer.audit_result.chargeable,
                }
            )
            yield "job", replace(job, code=code_name(code), columns=columns, trace=trace)
        if psutil.virtual_memory().percent > _CROWDED_PERCENT:
            worker.stop()

    def _race_all(
        self,
        problems: dict[str, SharedProblem],
        jobs: list[Job],
        workers: dict[str, Worker],
        started: float,
        deadline: float,
    ) -> Iterator[Event]:
        fields = {
            Field(
                shared, {j.solver: j.trace for j in jobs if j.case == case}, self.all_timings[case]
            ): case
            for case, shared in problems.items()
        }
        by_key = {(job.case, job.solver): job for job in jobs}
        # One that was audited speaks for its solver.
        examples = {
            j.solver: j for j in sorted(jobs, key=lambda j: j.columns.get("from_scratch", 0))
        }
        peaks: dict[str, float] = {}
        for job in jobs:
            peaks[job.solver] = max(peaks.get(job.solver, 0), job.columns.get("peak_memory") or 0)
        starts, wanted = {}, set(self.cold_starts)

        def time_cold_start(solver: str, worker: Worker) -> None:
            if (
                solver in wanted
                and worker.pid is None
                and (penalty := cold_start_penalty(jobs, solver))
            ):
                wanted.remove(solver)
                starts[solver] = cold_start(worker, penalty == "slope")

        meeting = Meeting(
            list(fields),
            lambda name, number: workers.pop(name, None) or self._worker(examples[name], number),
            *(self.limit, self.repetitions, deadline, peaks, time_cold_start),
        )
        host = digest(platform.node())[:8]
        for field in meeting.rounds():
            while starts:
                yield "start", starts.popitem()
            last = field.timings.rounds[-1]
            last.columns = {"host": host, "started": started, "ended": time.time()}
            for solver, trace in field.traces.items():
                if _take_on_failures(trace, field.timings):
                    yield "job", by_key[fields[field], solver]
            yield "timings", (fields[field], field.timings)
        for field, case in fields.items():
            field.timings.settled = sorted(
                {*field.timings.settled, *(t.id for t in field.traces.values())}
            )
            yield "timings", (case, field.timings)


def where_and_when() -> dict[str, Any]:
    """Return the columns that describe this machine, and the date."""
    return machine_columns() | {"run_date": datetime.now(UTC).isoformat(timespec="seconds")}


def cold_start_penalty(jobs: list[Job], solver: str) -> str | None:
    """Return the penalty to time a solver's cold start on; None if it has solved nothing."""
    solved = (j.columns["penalty"] for j in jobs if j.solver == solver and j.status == "solved")
    return max(solved, default=None)  # Slope compiles more.


def _take_on_failures(trace: Trace, timings: Timings) -> bool:
    """Let a failure in the last round be how a trace ended; return whether that changed it."""
    before, last = trace.status, timings.rounds[-1]
    for (trace_id, _), reading in last.readings.items():
        if trace_id == trace.id and trace_id not in last.pacers and reading.failure:
            status, reason = reading.failure
            if trace.status == "solved" or (status == "error" and not trace.has_failed):
                trace.status, trace.reason = status, reason
    return trace.status != before
