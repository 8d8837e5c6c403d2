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
from sqrtbench.harness.lanes.cores import in_parallel, usable_cores
from sqrtbench.harness.lanes.course import Course
from sqrtbench.harness.lanes.lane import SETUP_SECONDS, Lane, PluginError, Workplace
from sqrtbench.harness.lanes.selection import restored_source
from sqrtbench.harness.machine import machine_columns
from sqrtbench.harness.runs.jobs import Job
from sqrtbench.harness.runs.plan import Case, load_courses
from sqrtbench.harness.runs.store import code_name
from sqrtbench.harness.timing.card import Card
from sqrtbench.harness.timing.cold_start import cold_start
from sqrtbench.harness.timing.conduct import AuditedTracer
from sqrtbench.harness.timing.rounds import Meeting
from sqrtbench.harness.timing.schedule import Field
from sqrtbench.harness.timing.trace import Aim, Trace

# ("code", stamps), ("job", job), ("card", (case, card)) or ("start", (solver, seconds)).
Event = tuple[str, Any]
# Rounds for doubt's sake end once a batch has taken this many time limits per case.
_LIMITS_PER_CASE = 9
# A trace solves from scratch up to about this many times, and a round this many.
_SOLVES_PER_TRACE, _SOLVES_PER_ROUND = 10, 8
# A solver that is being traced may hold this many copies of X.
_COPIES_OF_X = 4
# With more of the memory in use, a lane does not wait for the first round.
_CROWDED_PERCENT = 50


@dataclass(frozen=True)
class Batch:
    """What is to be done on some cases.

    Attributes
    ----------
    cases, cards
        The cases, and by name their rounds so far.
    untraced, traced
        The jobs to trace, with empty traces for now; and those that are kept.
    limit, repetitions, workplace, logs
        The time limit, the rounds, what lanes run in, and the folder of their logs.
    cold_starts
        The solvers whose cold start is wanted.
    """

    cases: list[Case]
    cards: dict[str, Card]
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
        courses, jobs = load_courses(self.cases), list(self.traced)
        with contextlib.ExitStack() as stack:
            # A process that has traced also runs the first round, which spares a start.
            firsts = {job.solver: job for job in self.untraced}
            lanes = {name: stack.enter_context(self._lane(job)) for name, job in firsts.items()}
            for event in self._trace_all(courses, lanes):
                if event[0] == "job":
                    jobs.append(event[1])
                yield event
            yield from self._race_all(courses, jobs, lanes, started, deadline)

    def most_seconds(self) -> float:
        """Return a generous bound on its duration, for a scheduler."""
        solves = _SOLVES_PER_TRACE + _SOLVES_PER_ROUND * self.repetitions
        n_jobs = len(self.untraced) + len(self.traced)
        return SETUP_SECONDS * (1 + self.repetitions) + solves * self.limit * n_jobs

    def _lane(self, job: Job, repetition: int = 0) -> Lane:
        log = self.logs / (re.sub(r"[^\w=.-]+", "_", job.solver)[:100] + ".log")
        lane = Lane(restored_source(job.source), self.workplace, log, repetition)
        lane.from_scratch = job.columns.get("from_scratch", False)
        return lane

    def _trace_all(self, courses: dict[str, Course], lanes: dict[str, Lane]) -> Iterator[Event]:
        largest = max(case.n_bytes for case in self.cases)
        fitting = max(int(psutil.virtual_memory().available / (_COPIES_OF_X * largest + 5e8)), 1)
        tasks = [
            partial(self._trace, lane, [j for j in self.untraced if j.solver == solver], courses)
            for solver, lane in lanes.items()
        ]
        return in_parallel(tasks, min(usable_cores(self.workplace.threads), fitting))

    def _trace(self, lane: Lane, jobs: list[Job], courses: dict[str, Course]) -> Iterator[Event]:
        tracer, versions = AuditedTracer(lane), {}
        code: dict[str, str] = {}

        def note_the_code() -> None:
            nonlocal versions
            with contextlib.suppress(PluginError):
                if lane.pid is not None and (new := lane.code()).keys() - code.keys():
                    code.update(new)
                    versions = lane.ask("versions")

        for job in jobs:
            course = courses[job.case]
            n_files = len(code)
            with contextlib.suppress(PluginError):  # The trace meets it again, and says so.
                if lane.pid is None:  # Or a solver that has to be killed would leave no list.
                    lane.load()
                    note_the_code()
            trace = tracer.trace(course, Aim(self.limit))
            note_the_code()
            lane.forget(course)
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
                | {"peak_memory": tracer.peak_memory, "flag": tracer.conduct.flag}
                | {"from_scratch": lane.from_scratch, "uncharged": not tracer.conduct.chargeable}
            )
            yield "job", replace(job, code=code_name(code), columns=columns, trace=trace)
        if psutil.virtual_memory().percent > _CROWDED_PERCENT:
            lane.stop()

    def _race_all(
        self,
        courses: dict[str, Course],
        jobs: list[Job],
        lanes: dict[str, Lane],
        started: float,
        deadline: float,
    ) -> Iterator[Event]:
        fields = {
            Field(
                course, {j.solver: j.trace for j in jobs if j.case == case}, self.cards[case]
            ): case
            for case, course in courses.items()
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

        def time_cold_start(solver: str, lane: Lane) -> None:
            if (
                solver in wanted
                and lane.pid is None
                and (penalty := cold_start_penalty(jobs, solver))
            ):
                wanted.remove(solver)
                starts[solver] = cold_start(lane, penalty == "slope")

        meeting = Meeting(
            list(fields),
            lambda name, number: lanes.pop(name, None) or self._lane(examples[name], number),
            *(self.limit, self.repetitions, deadline, peaks, time_cold_start),
        )
        host = digest(platform.node())[:8]
        for field in meeting.rounds():
            while starts:
                yield "start", starts.popitem()
            last = field.card.rounds[-1]
            last.columns = {"host": host, "started": started, "ended": time.time()}
            for solver, trace in field.traces.items():
                if _take_on_failures(trace, field.card):
                    yield "job", by_key[fields[field], solver]
            yield "card", (fields[field], field.card)
        for field, case in fields.items():
            field.card.settled = sorted(
                {*field.card.settled, *(t.id for t in field.traces.values())}
            )
            yield "card", (case, field.card)


def where_and_when() -> dict[str, Any]:
    """Return the columns that describe this machine, and the date."""
    return machine_columns() | {"run_date": datetime.now(UTC).isoformat(timespec="seconds")}


def cold_start_penalty(jobs: list[Job], solver: str) -> str | None:
    """Return the penalty to time a solver's cold start on; None if it has solved nothing."""
    solved = (j.columns["penalty"] for j in jobs if j.solver == solver and j.status == "solved")
    return max(solved, default=None)  # Slope compiles more.


def _take_on_failures(trace: Trace, card: Card) -> bool:
    """Let a failure in the last round be how a trace ended; return whether that changed it."""
    before, last = trace.status, card.rounds[-1]
    for (trace_id, _), reading in last.readings.items():
        if trace_id == trace.id and trace_id not in last.pacers and reading.failure:
            status, reason = reading.failure
            if trace.status == "solved" or (status == "error" and not trace.has_failed):
                trace.status, trace.reason = status, reason
    return trace.status != before
