"""A batch: some cases, traced and raced on one machine. It is what goes to a cluster."""

import contextlib
import math
import platform
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sqrtbench.harness.fingerprint import digest
from sqrtbench.harness.machine import machine_columns, speed_variables
from sqrtbench.harness.processes.selection import restored_source
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.processes.worker import SETUP_SECONDS, PluginError, Worker, Workplace
from sqrtbench.harness.progress import Progress
from sqrtbench.harness.race.aim import Aim
from sqrtbench.harness.race.budget import Budget
from sqrtbench.harness.race.cold_start import cold_start
from sqrtbench.harness.race.race import Race
from sqrtbench.harness.race.schedule import RacedCase, Solve
from sqrtbench.harness.race.spending import Spender
from sqrtbench.harness.race.timings import Timings
from sqrtbench.harness.race.trace import Trace
from sqrtbench.harness.race.tracer import Tracer
from sqrtbench.harness.runs.jobs import Job
from sqrtbench.harness.runs.plan import Case, load_problems
from sqrtbench.harness.runs.profiles import PROFILES_SHARE, profile_race
from sqrtbench.harness.runs.store import code_name

# ("code", stamps), ("job", job), ("timings", (case, timings)) or ("start", (solver, seconds)).
Event = tuple[str, Any]
# A trace solves from scratch up to about this many times, and a round this many.
_SOLVES_PER_TRACE, _SOLVES_PER_ROUND = 10, 8


@dataclass(frozen=True)
class Batch:
    """What is to be done on some cases.

    Attributes
    ----------
    cases, timings
        The cases, and by name their rounds so far.
    untraced, traced
        The jobs to trace, with empty traces for now; and those that are kept.
    limit, cutoff, repetitions, workplace, logs
        The limits, the rounds, what workers run in, and the folder of their logs.
    cold_starts
        The solvers whose cold start is wanted.
    seconds
        Its share of the run's budget.
    profiles
        Whether to profile each solver after the race.
    """

    cases: list[Case]
    timings: dict[str, Timings]
    untraced: list[Job]
    traced: list[Job]
    limit: float
    cutoff: float
    repetitions: int
    workplace: Workplace
    logs: Path
    cold_starts: frozenset[str]
    seconds: float = math.inf
    profiles: bool = False

    @property
    def n_jobs(self) -> int:
        """How many pairs of a solver and a case it has."""
        return len(self.untraced) + len(self.traced)

    def most_seconds(self) -> float:
        """Return a generous bound on its duration, for a scheduler."""
        solves = _SOLVES_PER_TRACE + _SOLVES_PER_ROUND * self.repetitions
        solving = min(solves * self.limit * self.n_jobs, self.seconds)
        return SETUP_SECONDS * (1 + self.repetitions) + solving

    def events(self, progress: Progress) -> Iterator[Event]:
        """Do the work on this machine, and yield each piece as it ends."""
        started, budget = time.time(), Budget(self.seconds, progress)
        racing = Budget((1 - PROFILES_SHARE * self.profiles) * self.seconds, progress)
        aim = Aim(self.limit, cutoff=self.cutoff, budget=racing)
        jobs = {(job.case, job.solver): job for job in (*self.untraced, *self.traced)}
        tracers = self._tracers(progress)
        cases = [RacedCase(*pair) for pair in load_problems(self.cases).items()]
        for case in cases:
            case.timings = self.timings[case.name]
            case.traces = {job.solver: job.trace for job in self.traced if job.case == case.name}
        starts: dict[str, float | None] = {}
        unstarted, sent_code = set(self.cold_starts), set[str]()

        def time_cold_start(solver: str) -> None:
            # A process that is needed anyway will do, once the first has compiled.
            penalty = race.number and cold_start_penalty(list(jobs.values()), solver)
            if penalty and solver in unstarted:
                unstarted.remove(solver)
                starts[solver] = cold_start(race.workers[solver], penalty == "slope")

        def after_a_round(case: RacedCase) -> Iterator[Event]:
            where = {"host": digest(platform.node())[:8], "started": started}
            case.timings.rounds[-1].columns = where | {"ended": time.time()}
            for solver, trace in case.traces.items():
                if _take_on_failures(trace, case.timings):
                    yield "job", jobs[case.name, solver]
            yield "timings", (case.name, case.timings)

        def after_a_try(case: RacedCase, solver: str) -> Iterator[Event]:
            job = tracers[solver].completed(jobs[case.name, solver], case.traces[solver])
            jobs[case.name, solver] = job
            if job.code not in sent_code:
                sent_code.add(job.code)
                yield "code", tracers[solver].codes[job.code]
            yield "job", job

        untried = {c.name: [j.solver for j in self.untraced if j.case == c.name] for c in cases}
        with Race(dict(tracers), cases, aim) as race:
            race.on_start = time_cold_start
            race.uncharged = {job.solver for job in self.traced if job.columns.get("uncharged")}
            spender = Spender(race, self.repetitions, progress)
            for case, solver in spender.spend(untried):
                while starts:
                    yield "start", starts.popitem()
                yield from after_a_try(case, solver) if solver else after_a_round(case)
            for case in cases:
                _settle(case, spender.wanted.get(case, []))
                yield "timings", (case.name, case.timings)
            if self.profiles:
                for case, solver in profile_race(race, budget, progress):
                    yield "job", jobs[case.name, solver]

    def _tracers(self, progress: Progress) -> dict[str, "_RecordingTracer"]:
        tracers: dict[str, _RecordingTracer] = {}
        for job in (*self.untraced, *self.traced):
            if job.solver not in tracers:
                log = self.logs / (re.sub(r"[^\w=.-]+", "_", job.solver)[:100] + ".log")
                worker = Worker(restored_source(job.source), self.workplace, log, progress)
                tracers[job.solver] = _RecordingTracer(worker)
            tracers[job.solver].worker.from_scratch |= job.columns.get("from_scratch", False)
        return tracers


class _RecordingTracer(Tracer):
    """A tracer that also notes the code that its solver has used, and that code's versions."""

    def __init__(self, worker: Worker) -> None:
        super().__init__(worker)
        # Each list of stamps that it has had, by name. The last holds all the others.
        self._code_name = code_name({})
        self.codes: dict[str, dict[str, str]] = {self._code_name: {}}
        self._versions: dict[str, str] = {}

    def trace(self, shared: SharedProblem, *arguments: Any, **options: Any) -> Trace:
        if self.worker.pid is None:  # Or a solver that has to be killed would leave no list.
            with contextlib.suppress(PluginError):  # The trace meets it again, and says so.
                self.worker.set_problem(shared)
            self._note_the_code()
        trace = super().trace(shared, *arguments, **options)
        if trace.status != "skipped":
            self._note_the_code()
        return trace

    def completed(self, job: Job, trace: Trace) -> Job:
        """Return a job with its trace, and with the columns that tracing has told."""
        found = self.audit_result
        columns = {
            **{f"version-{name}": version for name, version in self._versions.items()},
            "sampling_strategy": trace.strategy.replace("callback", "iteration").capitalize(),
            **{"flag": found.flag, "uncharged": not found.chargeable},
            "from_scratch": self.worker.from_scratch,
            "proves": trace.proves,
        }
        columns = job.columns | where_and_when() | columns
        return replace(job, code=self._code_name, columns=columns, trace=trace)

    def _note_the_code(self) -> None:
        with contextlib.suppress(PluginError):
            known = self.codes[self._code_name]
            if self.worker.pid and (new := self.worker.code()).keys() - known.keys():
                self._versions = self.worker.ask("versions")
                self.codes[name := code_name(new | known)] = new | known
                self._code_name = name


def where_and_when() -> dict[str, Any]:
    """Return the columns that describe this machine, its environment and the date."""
    date = datetime.now(UTC).isoformat(timespec="seconds")
    return machine_columns() | {"variables": speed_variables(), "run_date": date}


def cold_start_penalty(jobs: list[Job], solver: str) -> str | None:
    """Return the penalty to time a solver's cold start on; None if it has solved nothing."""
    solved = (j.columns["penalty"] for j in jobs if j.solver == solver and j.status == "solved")
    return max(solved, default=None)  # Slope compiles more.


def _settle(case: RacedCase, wanted: list[Solve]) -> None:
    """Make the traces on a case final, and note those that would have had more rounds."""
    timings = case.timings
    still_short = set(timings.cut_short) & set(timings.settled)
    timings.cut_short = sorted(still_short | {case.traces[solve.solver].id for solve in wanted})
    timings.settled = sorted({*timings.settled, *(trace.id for trace in case.traces.values())})


def _take_on_failures(trace: Trace, timings: Timings) -> bool:
    """Let a failure in the last round be how a trace ended; return whether that changed it."""
    before, last = trace.status, timings.rounds[-1]
    for (trace_id, _), reading in last.readings.items():
        if trace_id == trace.id and trace_id not in last.pacers and reading.failure:
            status, reason = reading.failure
            if trace.status in ("solved", "behind") or (status == "error" and not trace.has_failed):
                trace.status, trace.reason, trace.stopped_after = status, reason, None
    return trace.status != before
