"""Running a suite: one job per solver and case, each timed alone and saved as it ends."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import cloudpickle
import pandas as pd

from sqrtbench.core.tolerances import TOLERANCES
from sqrtbench.harness import benchopt_api
from sqrtbench.harness.fingerprint import digest
from sqrtbench.harness.machine import machine_columns
from sqrtbench.harness.plan import Case, Entrant, describe, prepare, select
from sqrtbench.harness.store import Job, JobStore
from sqrtbench.harness.suite import InputError, Suite
from sqrtbench.harness.supervisor import Curve, Outcome, Supervisor
from sqrtbench.harness.worker import Task

# A skip or a crash may be cured by something that no fingerprint sees, such as an install.
_ALWAYS_RETRIED = ("skipped", "error")
_MACHINE = ("system-processor", "system-cpus", "platform", "version-python")


@dataclass(frozen=True)
class Progress:
    """Where a run reports: a line of news, and each job with its place among all."""

    note: Callable[[str], None]
    job_done: Callable[[Job, int, int], None]


class Run:
    """A suite, run into a folder.

    Parameters
    ----------
    suite : Suite
        What to run.
    folder : Path
        Where jobs and logs go. Valid jobs found there are not run again.
    threads : int
        The threads that each solver may use.
    progress : Progress
        Where to report.

    Attributes
    ----------
    jobs : list of Job
        Those finished so far, even if `execute` was interrupted.
    """

    def __init__(self, suite: Suite, folder: Path, threads: int, progress: Progress) -> None:
        self.suite, self.folder, self.threads, self.progress = (
            suite,
            folder,
            threads,
            progress,
        )
        self.store = JobStore(folder / "jobs")
        self.jobs: list[Job] = []

    def execute(self, fresh: bool = False, needs_all_data: bool = False) -> None:
        """Run what is missing, or with ``fresh`` everything.

        With ``needs_all_data``, a dataset that is not to be had is an error, not a skip.
        """
        datasets, objectives, entrants = select(self.suite)
        cases = self._prepare(datasets, objectives, needs_all_data)
        stored = {} if fresh else self.store.load()
        pending = self._keep_valid(stored, cases, entrants)
        total, count = sum(len(todo) for _, todo in pending), 0
        for entrant, todo in pending:
            # A process per solver: none inherits another's state, and each compiles once.
            log = self.folder / "logs" / (re.sub(r"[^\w=.-]+", "_", entrant.name)[:100] + ".log")
            supervisor = Supervisor(self.threads, log)
            try:
                for case in todo:
                    job = self._as_job(case, entrant, self._time(supervisor, case, entrant))
                    self.store.save(job)
                    self.jobs.append(job)
                    count += 1
                    self.progress.job_done(job, count, total)
            finally:
                supervisor.close()

    def target(self, case: Case) -> float:
        """Return the suboptimality at which a case's curves end."""
        return min(TOLERANCES)

    def table(self) -> pd.DataFrame:
        """Return the results table of the jobs finished so far."""
        return pd.DataFrame([row for job in self.jobs for row in job.rows()])

    def _prepare(self, datasets: list, objectives: list, needs_all_data: bool) -> list[Case]:
        self.progress.note(f"Certifying the optima of {len(datasets) * len(objectives)} cases.")
        cases = []
        for dataset in datasets:
            # A plugin keeps its arrays, so a copy of it does the loading.
            loader = type(dataset).get_instance(**benchopt_api.parameters(dataset))
            cases += [prepare(dataset, loader, objective) for objective in objectives]
            if cases[-1].unavailable:
                message = f"The dataset {dataset} is not available: {cases[-1].unavailable}"
                if needs_all_data:
                    raise InputError(message)
                self.progress.note(message)
        if all(case.unavailable for case in cases):
            raise InputError("No case can be run.")
        return cases

    def _keep_valid(
        self, stored: dict[tuple[str, str], Job], cases: list[Case], entrants: list[Entrant]
    ) -> list[tuple[Entrant, list[Case]]]:
        """Take over the stored jobs that still hold; return what is left to run."""

        def valid(case: Case, solver: str) -> Job | None:
            job = stored.get((case.name, solver))
            holds = job is not None and job.conditions == self._conditions(case)
            return (
                job
                if job and holds and (case.unavailable or self.store.code_is_unchanged(job))
                else None
            )

        pending = []
        for entrant in entrants:
            todo = []
            for case in cases:
                job = valid(case, entrant.name)
                if (
                    job
                    and job.plugin == _identity(entrant)
                    and job.ending.status not in _ALWAYS_RETRIED
                ):
                    self.jobs.append(job)
                else:
                    todo.append(case)
            pending.append((entrant, todo))

        # A solver from an earlier command stays in the race if it ran every case of this one.
        asked = {entrant.name for entrant in entrants}
        for solver in sorted({solver for _, solver in stored} - asked):
            earlier = [valid(case, solver) for case in cases]
            if all(earlier):
                self.jobs += filter(None, earlier)

        n_todo = sum(len(todo) for _, todo in pending)
        if stored:
            self.progress.note(
                f"Keeping {len(self.jobs)} results that are still valid; {n_todo} to run."
            )
        replaced = {(case.name, entrant.name) for entrant, todo in pending for case in todo}
        if n_left := len(stored.keys() - replaced) - len(self.jobs):
            self.progress.note(
                f"Leaving {n_left} earlier results out of the table: they are outdated or not "
                f"part of this run. They stay in {self.store.folder}."
            )
        return pending

    def _time(self, supervisor: Supervisor, case: Case, entrant: Entrant) -> Outcome:
        if case.unavailable:
            return Outcome([Curve([], "skipped", case.unavailable)])
        if entrant.error is not None:
            status = "skipped" if isinstance(entrant.error, ModuleNotFoundError) else "error"
            return Outcome(
                [Curve([], status, f"its file failed to import: {describe(entrant.error)}")]
            )
        plugins = cloudpickle.dumps((case.dataset, case.objective, entrant.plugin))
        suite, outputs = self.suite, self.folder / "artefacts"
        return supervisor.run(
            Task(
                plugins,
                case.digest,
                suite.time_limit,
                suite.repetitions,
                self.target(case),
                outputs,
            )
        )

    def _as_job(self, case: Case, entrant: Entrant, outcome: Outcome) -> Job:
        rows = [row for curve in outcome.curves for row in curve.rows]
        shared: dict[str, Any] = (
            {k: v for k, v in rows[0].items() if not _varies(k)} if rows else {}
        )
        for curve in outcome.curves:
            curve.rows = [{k: v for k, v in row.items() if _varies(k)} for row in curve.rows]
        columns = {
            "dataset_name": str(case.dataset),
            "objective_name": str(case.objective),
            "solver_name": entrant.name,
            **{f"p_obj_{k}": v for k, v in benchopt_api.parameters(case.objective).items()},
            **case.facts,
            **machine_columns(),
            **shared,
            "threads": self.threads,
            "time_limit": float(self.suite.time_limit),
            "run_date": datetime.now(UTC).isoformat(timespec="seconds"),
        }
        code = self.store.save_code(outcome.code)
        conditions, plugin = self._conditions(case), _identity(entrant)
        return Job(case.name, entrant.name, conditions, plugin, code, columns, outcome.curves)

    def _conditions(self, case: Case) -> str:
        limits = (
            float(self.suite.time_limit),
            self.suite.repetitions,
            self.threads,
            self.target(case),
        )
        return digest(case.digest, limits, [machine_columns()[key] for key in _MACHINE])


def _identity(entrant: Entrant) -> str:
    plugin = entrant.plugin
    if plugin is None:
        return ""
    return digest(benchopt_api.plugin_file(plugin), sorted(benchopt_api.parameters(plugin).items()))


def _varies(column: str) -> bool:
    is_score = column.startswith("objective_") and column != "objective_name"
    return is_score or column in ("time", "stop_val", "idx_rep", "target")
