"""Running a suite: one job per solver and case, each saved as it ends."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import Any

import cloudpickle
import pandas as pd

from sqrtbench.core.tolerances import TOLERANCES
from sqrtbench.harness import benchopt_api
from sqrtbench.harness.fingerprint import digest
from sqrtbench.harness.machine import machine_columns
from sqrtbench.harness.runs.dispatch import Batch, dispatch
from sqrtbench.harness.runs.folder import RESULTS, set_aside
from sqrtbench.harness.runs.jobs import Job, JobStore, Plan
from sqrtbench.harness.runs.plan import Case, Entrant, prepare_all, select_datasets, select_solvers
from sqrtbench.harness.runs.suite import Suite
from sqrtbench.harness.supervisor import Curve, Outcome
from sqrtbench.harness.timing.cold_start import cold_start
from sqrtbench.harness.worker import Task

# A skip or a crash may be cured by something that no fingerprint sees, such as an install.
_ALWAYS_RETRIED = ("skipped", "error")
_MACHINE = ("system-processor", "system-cpus", "platform", "version-python")
_COLD_STARTS = {"no": (), "yes": ("cold_start",), "first": ("cold_start", "first_use")}
Key = tuple[str, str]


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
        benchopt's parallel config, or None for one job at a time.
    command
        The command line, to be stored with the results.
    """

    threads: int = 1
    fresh: bool = False
    needs_all_data: bool = False
    cold_start: str = "yes"
    parallel: dict[str, Any] | None = None
    command: str = ""


@dataclass(frozen=True)
class Progress:
    """Where a run reports: a line of news, and each job with its place among all."""

    note: Callable[[str], None]
    job_done: Callable[[Job, int, int], None]


class Run:
    """A suite, run into a folder. Valid jobs found there are not run again.

    Attributes
    ----------
    jobs : list of Job
        Those finished so far, even if `execute` was interrupted.
    """

    def __init__(self, suite: Suite, folder: Path, options: Options, progress: Progress) -> None:
        self.suite, self.folder, self.options, self.progress = suite, folder, options, progress
        self.store = JobStore(folder / "jobs")
        self.jobs: list[Job] = []

    def execute(self) -> None:
        """Run what is missing."""
        datasets, objectives = select_datasets(self.suite.datasets, self.suite.objectives)
        entrants = select_solvers(self.suite.solvers)
        cases = prepare_all(datasets, objectives, self.options.needs_all_data, self.progress.note)
        todo = {(case.name, e.name): (case, e) for e in entrants for case in cases}
        stored = self.store.load()
        kept = {} if self.options.fresh else self._still_valid(stored, todo, cases)
        todo = {key: pair for key, pair in todo.items() if key not in kept}
        self._begin(stored, kept, todo)

        def record(key: Key, outcome: Outcome) -> None:
            job = self._as_job(*todo[key], outcome)
            self.store.save(job)
            self.jobs.append(job)
            self.progress.job_done(job, len(self.jobs) - len(kept), len(todo))

        runnable = []
        for key, (case, entrant) in todo.items():
            if ending := entrant.obstacle(case):
                record(key, Outcome([Curve([], *ending)], columns=dict(machine_columns())))
            else:
                runnable.append((case, entrant))
        for key, outcome in dispatch(self._batches(runnable), self.options.parallel, self.folder):
            record(key, outcome)
        for entrant in entrants:
            self._time_cold_start(entrant)

    def table(self) -> pd.DataFrame:
        """Return the results table of the jobs finished so far."""
        return self.store.table(self.jobs, self.store.load_plan())

    def _still_valid(
        self, stored: dict[Key, Job], asked: dict[Key, tuple[Case, Entrant]], cases: list[Case]
    ) -> dict[Key, Job]:
        conditions = {case.name: self._conditions(case) for case in cases}
        valid = {
            key: job
            for key, job in stored.items()
            if job.conditions == conditions.get(job.case)
            and (job.ending.status == "skipped" or self.store.code_is_unchanged(job.code))
        }

        def is_kept(key: Key, job: Job) -> bool:
            if key in asked:
                same = job.plugin == asked[key][1].identity
                return same and job.ending.status not in _ALWAYS_RETRIED
            # A solver from an earlier command stays in the race if it ran every case of this one.
            return all((case, job.solver) in valid for case in conditions)

        return {key: job for key, job in valid.items() if is_kept(key, job)}

    def _begin(self, stored: dict[Key, Job], kept: dict[Key, Job], todo: dict[Key, Any]) -> None:
        """Set aside what this run would replace, and store its plan."""
        if stored:
            self.progress.note(
                f"Keeping {len(kept)} results that are still valid; {len(todo)} to run."
            )
        lost = [job for key, job in stored.items() if key not in kept]
        replaces = not stored or any(job.ending.status != "skipped" for job in lost)
        if replaces and (earlier := set_aside(self.folder)):
            self.progress.note(f"This run replaces or leaves out earlier results; see {earlier}.")
        (self.folder / RESULTS).unlink(missing_ok=True)
        self.store.forget(list(todo))
        self.store.save_plan(Plan(self.options.command, [*kept, *todo]))
        self.jobs = list(kept.values())

    def _batches(self, pairs: list[tuple[Case, Entrant]]) -> list[Batch]:
        def together(pair: tuple[Case, Entrant]) -> Key:
            # Here a solver compiles once; elsewhere results come back only with their batch.
            return pair[1].name, str(pair[0].dataset) if self.options.parallel else ""

        batches = []
        for (solver, _), group in groupby(pairs, together):
            tasks = {(case.name, solver): self._task(case, entrant) for case, entrant in group}
            log = self.folder / "logs" / (re.sub(r"[^\w=.-]+", "_", solver)[:100] + ".log")
            batches.append(Batch(tasks, self.options.threads, log.resolve()))
        return batches

    def _task(self, case: Case, entrant: Entrant) -> Task:
        plugins = cloudpickle.dumps((case.dataset, case.objective, entrant.plugin))
        suite, outputs = self.suite, self.folder / "artefacts"
        return Task(plugins, case.digest, suite.time_limit, suite.repetitions, outputs)

    def _time_cold_start(self, entrant: Entrant) -> None:
        solved = [j for j in self.jobs if j.solver == entrant.name and j.ending.status == "solved"]
        if not solved:
            return
        penalty = max(job.columns["penalty"] for job in solved)  # Slope compiles more.
        seconds = self.store.load_cold_start(entrant.name)
        for name in _COLD_STARTS[self.options.cold_start]:
            if name not in seconds:
                self.progress.note(f"Timing the {name.replace('_', ' ')} of {entrant.name}.")
                empty = name == "first_use"
                seconds[name] = cold_start(entrant.plugin, penalty, self.options.threads, empty)
                self.store.save_cold_start(entrant.name, seconds)

    def _as_job(self, case: Case, entrant: Entrant, outcome: Outcome) -> Job:
        rows = [row for curve in outcome.curves for row in curve.rows]
        shared = {k: v for row in rows[:1] for k, v in row.items() if not _varies(k)}
        for curve in outcome.curves:
            curve.rows = [{k: v for k, v in row.items() if _varies(k)} for row in curve.rows]
        columns = {
            "dataset_name": str(case.dataset),
            "objective_name": str(case.objective),
            "solver_name": entrant.name,
            **{f"p_obj_{k}": v for k, v in benchopt_api.parameters(case.objective).items()},
            **case.facts,
            **outcome.columns,
            **shared,
            "threads": self.options.threads,
            "time_limit": float(self.suite.time_limit),
            "run_date": datetime.now(UTC).isoformat(timespec="seconds"),
        }
        code, conditions = self.store.save_code(outcome.code), self._conditions(case)
        if rows:
            self.store.save_cold_start(entrant.name, {})  # Timed anew, as its code may be new.
        return Job(
            case.name, entrant.name, conditions, entrant.identity, code, columns, outcome.curves
        )

    def _conditions(self, case: Case) -> str:
        suite, machine = self.suite, [machine_columns()[key] for key in _MACHINE]
        limits = (float(suite.time_limit), suite.repetitions, self.options.threads, TOLERANCES)
        return digest(case.digest, limits, machine)


def _varies(column: str) -> bool:
    is_score = column.startswith("objective_") and column != "objective_name"
    return is_score or column in ("time", "stop_val", "idx_rep", "target")
