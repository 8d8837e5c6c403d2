"""Running a suite into a folder: what is kept, what is sent to be done, and what comes back."""

import math
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd

import sqrtbench
from sqrtbench.core.memory import memory
from sqrtbench.core.names import counted
from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.harness.fingerprint import digest
from sqrtbench.harness.location import benchmark_folder
from sqrtbench.harness.machine import machine_columns, speed_variables
from sqrtbench.harness.processes.cores import each, usable_cores
from sqrtbench.harness.processes.selection import Entrant, select_solvers, stored_source
from sqrtbench.harness.processes.worker import Worker, Workplace
from sqrtbench.harness.progress import Progress
from sqrtbench.harness.race.aim import Aim
from sqrtbench.harness.race.budget import Budget
from sqrtbench.harness.race.cold_start import cold_start, first_use
from sqrtbench.harness.race.timings import Timings
from sqrtbench.harness.race.trace import OUT_OF_BUDGET, Trace
from sqrtbench.harness.runs.batch import Batch, cold_start_penalty, where_and_when
from sqrtbench.harness.runs.dispatch import dispatch
from sqrtbench.harness.runs.folder import RESULTS, set_aside
from sqrtbench.harness.runs.jobs import Job, UnracedJob
from sqrtbench.harness.runs.plan import Case, pair_up, prepare_all
from sqrtbench.harness.runs.profiles import lacks_profile
from sqrtbench.harness.runs.remote import Loss
from sqrtbench.harness.runs.store import JobStore, Key, Plan
from sqrtbench.harness.runs.suite import Suite
from sqrtbench.harness.runs.tally import Tally

# A skip or a crash may be cured by something that no fingerprint sees, such as an install.
_ALWAYS_RETRIED = ("skipped", "error")
_MACHINE = ("system-processor", "system-cpus", "platform", "version-python")
# A batch holds all its data at once, so it takes no further dataset beyond this share of memory.
_BATCH_SHARE = 0.1
# Loading the data and certifying the optima is about this share of a run.
_PREPARING = 0.03
# The budget keeps this many seconds for writing the report, and this many more for each job.
_REPORT_SECONDS, _REPORT_SECONDS_PER_JOB = 1.5, 0.02
# A cold start takes a few seconds, or as many as this where a solver compiles.
_COLD_START_SECONDS = 10.0


@dataclass(frozen=True)
class Options:
    """How to run a suite.

    Attributes
    ----------
    threads
        The threads that each solver may use.
    fresh
        Whether to time again what is still valid.
    needs_all_data
        Whether a dataset that is not to be had is an error, not a skip.
    cold_start
        "no", "yes", or "first" to time it with nothing compiled as well.
    parallel
        benchopt's parallel config, or None for one race at a time.
    command
        The command line, to be stored with the results.
    profile
        Whether to profile each solver after the race.
    """

    threads: int = 1
    fresh: bool = False
    needs_all_data: bool = False
    cold_start: str = "yes"
    parallel: dict[str, Any] | None = None
    command: str = ""
    profile: bool = False


class Run:
    """A suite, run into a folder. Valid work found there is not done again.

    ``spent`` is the seconds of the suite's budget that the command has used before.

    Attributes
    ----------
    jobs : dict
        Those traced so far, by case and solver, even if `execute` was interrupted.
    losses : list
        The work that ended early on a cluster or in a pool. The rest has gone on without it.
    """

    def __init__(
        self, suite: Suite, folder: Path, options: Options, progress: Progress, spent: float = 0.0
    ) -> None:
        self.suite, self.folder, self.options = suite, folder, options
        self.progress, self.note = progress, progress.note
        self.store, self.budget = JobStore(folder / "jobs"), Budget(suite.budget - spent, progress)
        self.jobs: dict[Key, Job] = {}
        self.losses: list[Loss] = []

    def execute(self, between_races: Callable[[], None] = lambda: None) -> None:
        """Do what is missing. ``between_races`` is called after each round on a case.

        Raises
        ------
        OutOfBudgetError
            If the budget ends before the cases are ready. The folder is then left as it was.
        """
        suite = self.suite
        pairs = pair_up(suite)
        outputs = self.folder.resolve() / "artefacts"
        self.workplace = Workplace(
            self.options.threads, import_path=tuple(sys.path), outputs=outputs
        )
        solvers = benchmark_folder() / "solvers"
        entrants = select_solvers(
            suite.solvers,
            solvers,
            self.workplace,
            self.progress,
            self.folder / "logs" / "imports.log",
        )
        with self.progress.part(0, _PREPARING):
            cases = prepare_all(
                pairs, suite.repetitions, self.options.needs_all_data, self.progress, self.budget
            )
        n_datasets = len({case.dataset_name for case in cases if not case.unavailable})
        self.note(
            f"Racing {counted(len(entrants), 'solver')} on "
            f"{counted(sum(not case.unavailable for case in cases), 'case')} from "
            f"{counted(n_datasets, 'dataset')}, with {suite.time_limit:g} s for a solve"
            + f" and a cutoff at {suite.cutoff:g}× the best" * (suite.cutoff < math.inf)
            + (f", in a budget of {suite.budget:g} s." if suite.budget < math.inf else ".")
        )
        todo = {(case.name, e.name): self._new_job(case, e) for e in entrants for case in cases}
        stored = self.store.load()
        kept = {} if self.options.fresh else self._still_valid(stored, todo, cases)
        todo = {key: job for key, job in todo.items() if key not in kept}
        self._begin(stored, kept, todo)
        self._reopen(cases)
        self.budget.seconds -= _REPORT_SECONDS + _REPORT_SECONDS_PER_JOB * (len(kept) + len(todo))

        self._untraced = Counter(solver for _, solver in todo)
        for job in todo.values():
            if job.status:
                self._record(replace(job, columns=job.columns | where_and_when()))
        untraced = [job for job in todo.values() if not job.status]
        batches = list(self._batches(cases, untraced))
        names = [case.name for batch in batches for case in batch.cases]
        tally = Tally(list(self.jobs.values()), untraced, names, suite, self.budget, self.progress)
        events = dispatch(batches, self.options.parallel, self.folder, self.budget, self.progress)
        with self.progress.part(_PREPARING, 1), closing(events):
            for kind, content in events:
                self._take(kind, content, tally)
                if kind == "timings":
                    between_races()
        each(self._time_cold_starts, entrants, usable_cores(self.options.threads))
        self._note_the_budget(cases)

    def table(self) -> pd.DataFrame:
        """Return the results table of the work finished so far."""
        return self.store.table(list(self.jobs.values()), self.store.load_plan())

    def _take(self, kind: str, content: Any, tally: Tally) -> None:
        if kind == "job":
            self._record(content)
            tally.add_job(content)
        elif kind == "code":
            self.store.save_code(content)
        elif kind == "timings":
            self.store.save_timings(*content)
            tally.add_timings(*content)
        elif kind == "lost":
            self.losses.append(content)
            self.note(content.message)
        else:
            self.store.save_cold_start(content[0], {"cold_start": content[1]})

    def _new_job(self, case: Case, entrant: Entrant) -> Job:
        """Return a job whose trace has no status yet, unless it cannot even be started."""
        ending = ("skipped", case.unavailable) if case.unavailable else entrant.obstacle
        columns = case.columns | {"solver_name": entrant.name} | entrant.columns
        columns |= {"threads": self.options.threads, "time_limit": float(self.suite.time_limit)}
        columns["cutoff"] = self.suite.cutoff if self.suite.cutoff < math.inf else math.nan
        trace = Trace([], *ending) if ending else Trace(status="")
        conditions, source = self._conditions(case), stored_source(entrant.source)
        return Job(
            case.name, entrant.name, conditions, entrant.identity, source, "", columns, trace
        )

    def _conditions(self, case: Case) -> str:
        suite, machine = self.suite, [machine_columns()[key] for key in _MACHINE]
        limits = (float(suite.time_limit), suite.repetitions, self.options.threads, TOLERANCES)
        return digest(
            case.digest, limits, suite.cutoff, machine, speed_variables(), sqrtbench.__version__
        )

    def _still_valid(
        self, stored: dict[Key, Job | UnracedJob], asked: dict[Key, Job], cases: list[Case]
    ) -> dict[Key, Job]:
        conditions = {case.name: self._conditions(case) for case in cases}
        kept = {
            key: job
            for key, job in stored.items()
            if isinstance(job, Job)
            and job.conditions == conditions.get(job.case)
            and (job.status == "skipped" or self.store.code_is_unchanged(job.code))
        }

        def holds(key: Key, job: Job) -> bool:
            if key in asked:
                return job.plugin == asked[key].plugin and job.status not in _ALWAYS_RETRIED
            # A solver from an earlier command stays in the race if it has every case of this one.
            return all((case, job.solver) in kept for case in conditions)

        while lapsed := [key for key, job in kept.items() if not holds(key, job)]:
            for key in lapsed:
                del kept[key]
        return kept

    def _begin(
        self, stored: dict[Key, Job | UnracedJob], kept: dict[Key, Job], todo: dict[Key, Job]
    ) -> None:
        """Set aside what this run would replace, and store its plan."""
        if stored:
            self.note(f"Keeping {len(kept)} results that are still valid; {len(todo)} to run.")
        lost = [job for key, job in stored.items() if key not in kept]
        replaces = not stored or any(job.status != "skipped" for job in lost)
        if replaces and (earlier := set_aside(self.folder)):
            self.note(f"This run replaces or leaves out earlier results; see {earlier}.")
        (self.folder / RESULTS).unlink(missing_ok=True)
        # A job left out cannot come back, as the rounds that held its times may be gone by then.
        anew = {case for case, _ in todo} - {job.case for job in kept.values() if job.trace.rows}
        self.store.forget([*todo, *(key for key in stored if key[0] in anew and key not in kept)])
        for case in anew:
            self.store.save_timings(case, Timings())
        for solver in {s for _, s in todo} - {job.solver for job in kept.values()}:
            self.store.save_cold_start(solver, {})  # Timed anew, as its code may be new.
        budget = self.suite.budget if self.suite.budget < math.inf else None
        self.store.save_plan(Plan(self.options.command, [*kept, *todo], budget))
        self.jobs = dict(kept)

    def _reopen(self, cases: list[Case]) -> None:
        """Let kept jobs go on, where a smaller budget or a rival that has gone cut them short."""
        aim = Aim(self.suite.time_limit, cutoff=self.suite.cutoff)
        for case in cases:
            timings = self.store.load_timings(case.name)
            has_more = self.suite.budget > timings.budget
            jobs = [job for job in self.jobs.values() if job.case == case.name]
            charged = [job for job in jobs if not job.columns.get("uncharged")]
            reopened = set(timings.cut_short) if has_more else set()
            for job in jobs:
                can_go_on = aim.can_go_on(job.trace, [j.trace for j in charged if j is not job])
                if can_go_on and (has_more or job.trace.reason != OUT_OF_BUDGET):
                    reopened.add(job.trace.id)
            if reopened:
                timings.settled = sorted(set(timings.settled) - reopened)
                self.store.save_timings(case.name, timings)

    def _note_the_budget(self, cases: list[Case]) -> None:
        """Store what each case has had, and whether the budget left the run unfinished."""
        if self.suite.budget == math.inf:
            return
        # A case that was lost has not had its budget, and a larger one is not what it needs.
        lost = {case for loss in self.losses for case in loss.cases}
        plan, n_finished = self.store.load_plan(), 0
        n_planned = sum(case not in lost for case, _ in plan.jobs)
        for case in (case for case in cases if case.name not in lost):
            timings = self.store.load_timings(case.name)
            timings.budget = max(timings.budget, self.suite.budget)
            self.store.save_timings(case.name, timings)
            jobs = (job for job in self.jobs.values() if job.case == case.name)
            n_finished += sum(job.is_finished(timings) for job in jobs)
        self.store.save_plan(plan._replace(ran_out=n_finished < n_planned))

    def _batches(self, cases: list[Case], untraced: list[Job]) -> Iterator[Batch]:
        timings = {case.name: self.store.load_timings(case.name) for case in cases}
        unfinished = [job for job in self.jobs.values() if not job.is_finished(timings[job.case])]
        needed = {job.case for job in (*untraced, *unfinished)}
        if self.options.profile:
            needed |= {job.case for job in self.jobs.values() if lacks_profile(job.trace)}
        groups: list[list[Case]] = []
        room = _BATCH_SHARE * memory().available
        for _, group in groupby((c for c in cases if c.name in needed), lambda c: c.dataset_name):
            same_data = list(group)
            # Here a round's processes serve many datasets; elsewhere each goes to its own worker.
            held = {c.dataset_name: c.n_bytes for c in [*(groups or [[]])[-1], *same_data]}
            if not groups or self.options.parallel or sum(held.values()) > room:
                groups.append([])
            groups[-1] += same_data
        for members in groups:
            names = {case.name for case in members}
            wanted = {
                job.solver for job in (*untraced, *unfinished) if self._lacks_start(job.solver)
            }
            yield Batch(
                members,
                {name: timings[name] for name in names},
                [job for job in untraced if job.case in names],
                [job for job in self.jobs.values() if job.case in names],
                self.suite.time_limit,
                self.suite.cutoff,
                self.suite.repetitions,
                self.workplace,
                self.folder.resolve() / "logs",
                frozenset(wanted),
                profiles=self.options.profile,
            )

    def _lacks_start(self, solver: str, name: str = "cold_start") -> bool:
        asked = {"no": (), "yes": ("cold_start",), "first": ("cold_start", "first_use")}
        return name in asked[self.options.cold_start] and name not in self.store.load_cold_start(
            solver
        )

    def _record(self, job: Job) -> None:
        """Save a job, and once all its solver's traces are in, say if it crashed or never ran."""
        self.store.save(job)
        is_new = (job.case, job.solver) not in self.jobs
        self.jobs[job.case, job.solver] = job
        self._untraced[job.solver] -= is_new
        if job.trace.profile is not None:  # It comes last, when the status has been told.
            return
        if not is_new and job.status not in ("solved", "behind", "timeout"):
            self.note(f"{job.solver} on {job.case}: {job.status}: {job.trace.reason}")
        elif is_new and not self._untraced[job.solver]:
            traces = [j.trace for j in self.jobs.values() if j.solver == job.solver]
            if any(t.has_failed for t in traces) or all(t.status == "skipped" for t in traces):
                self.note(f"{job.solver}: {_outcomes(traces)}")

    def _time_cold_starts(self, entrant: Entrant) -> None:
        """Time what no round has."""
        penalty = cold_start_penalty(list(self.jobs.values()), entrant.name)
        if penalty is None:
            return
        seconds = self.store.load_cold_start(entrant.name)
        if self._lacks_start(entrant.name) and self.budget.left > _COLD_START_SECONDS:
            with Worker(entrant.source, self.workplace) as worker:
                seconds["cold_start"] = cold_start(worker, penalty == "slope")
        if self._lacks_start(entrant.name, "first_use"):
            self.progress.doing = f"timing the first use of {entrant.name}"
            with self.progress.one_off.running():
                seconds["first_use"] = first_use(entrant.source, self.workplace, penalty == "slope")
        self.store.save_cold_start(entrant.name, seconds)


def _outcomes(traces: list[Trace]) -> str:
    """Return how many traces reached the main tolerance, and what became of the others."""
    solved = sum(trace.best <= MAIN_TOLERANCE for trace in traces)
    endings = Counter(
        trace.status
        + (f" ({trace.reason})" if trace.status not in ("timeout", "stalled", "behind") else "")
        for trace in traces
        if trace.best > MAIN_TOLERANCE or trace.has_failed
    )
    counts = (f"{count} {ending}" for ending, count in endings.items())
    return "; ".join([f"{solved} of {len(traces)} solved", *counts]) + "."
