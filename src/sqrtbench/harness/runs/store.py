"""The folder ``jobs`` of a run. Each trace and each round on a case is saved as it ends."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from sqrtbench.harness.errors import InputError
from sqrtbench.harness.fingerprint import digest, stamp
from sqrtbench.harness.race.timings import Round, Timings
from sqrtbench.harness.race.trace import Trace
from sqrtbench.harness.race.turns import Reading
from sqrtbench.harness.runs.jobs import Job, UnracedJob
from sqrtbench.harness.storage import write_text

JOB_FORMAT = 4
Key = tuple[str, str]


class Plan(NamedTuple):
    """A run's command line, and the case and solver of each job in its table.

    ``budget`` is its seconds, if it has a budget. ``ran_out`` says that they ended it unfinished.
    """

    command: str
    jobs: list[Key]
    budget: float | None = None
    ran_out: bool = False


class JobStore:
    """Reads and writes the folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._unchanged: dict[str, bool] = {}
        self._saved_code: set[str] = set()

    def save(self, job: Job) -> None:
        """Store a job, in place of any earlier one of that solver on that case."""
        self._write(f"job-{digest(job.case, job.solver)}", {"format": JOB_FORMAT} | asdict(job))

    def load(self) -> dict[Key, Job | UnracedJob]:
        """Return every readable job, by case and solver. A damaged one is run again."""
        jobs: dict[Key, Job | UnracedJob] = {}
        for path in sorted(self.folder.glob("job-*.json")):
            record = self._read(path.stem)
            try:
                key = record["case"], record["solver"]
                if record.pop("format") == 1:
                    jobs[key] = UnracedJob(*key, record["columns"], record["curves"])
                else:
                    jobs[key] = Job(trace=Trace(**record.pop("trace")), **record)
            except (KeyError, TypeError):
                continue
        return jobs

    def forget(self, keys: list[Key]) -> None:
        """Remove the jobs of these cases and solvers."""
        for key in keys:
            (self.folder / f"job-{digest(*key)}.json").unlink(missing_ok=True)

    def save_timings(self, case: str, timings: Timings) -> None:
        """Store the rounds on a case."""
        rounds = [
            vars(r) | {"readings": [[*slot, vars(reading)] for slot, reading in r.readings.items()]}
            for r in timings.rounds
        ]
        record = {"format": JOB_FORMAT, "case": case} | vars(timings) | {"rounds": rounds}
        self._write(f"race-{digest(case)}", record)

    def load_timings(self, case: str) -> Timings:
        """Return the rounds on a case; none if they are damaged, so that it is raced again."""
        record = self._read(f"race-{digest(case)}")
        try:
            return Timings(
                [_round(stored) for stored in record["rounds"]],
                record["stamps"],
                record["settled"],
                record.get("budget", 0.0),
                record.get("cut_short", []),
            )
        except (KeyError, TypeError, ValueError):
            return Timings()

    def save_plan(self, plan: Plan) -> None:
        """Store what the run in progress is to hold."""
        self._write("plan", {"format": JOB_FORMAT} | plan._asdict())

    def load_plan(self) -> Plan:
        """Return the last run's plan; an empty one if there is none."""
        record = self._read("plan")
        jobs = [tuple(key) for key in record.get("jobs", [])]
        return Plan(
            record.get("command", ""), jobs, record.get("budget"), record.get("ran_out", False)
        )

    def save_cold_start(self, solver: str, seconds: dict[str, float | None]) -> None:
        """Store a solver's cold starts, by column name."""
        self._write(f"start-{digest(solver)}", seconds)

    def load_cold_start(self, solver: str) -> dict[str, float | None]:
        """Return those that have been timed."""
        return self._read(f"start-{digest(solver)}")

    def table(self, jobs: Sequence[Job | UnracedJob], plan: Plan) -> pd.DataFrame:
        """Return the results table of some jobs of a plan."""
        all_timings = {case: self.load_timings(case) for case in {job.case for job in jobs}}
        logs = {case: timings.log_times() for case, timings in all_timings.items()}
        n_finished = sum(job.is_finished(all_timings[job.case]) for job in jobs)
        shared = {"command": plan.command, "jobs_missing": len(plan.jobs) - n_finished}
        starts = {solver: self.load_cold_start(solver) for solver in {job.solver for job in jobs}}

        def budget_columns(job: Job | UnracedJob) -> dict[str, Any]:
            timings = all_timings[job.case]
            is_short = isinstance(job, Job) and job.trace.id in timings.cut_short
            budget = max(plan.budget or 0, timings.budget) or math.nan
            return {"budget": budget, "cut_short": is_short or plan.ran_out}

        return pd.DataFrame(
            row | starts[job.solver] | shared | budget_columns(job)
            for job in jobs
            for row in job.rows(all_timings[job.case], logs[job.case])
        )

    def save_code(self, stamps: dict[str, str]) -> None:
        """Store a list of stamps, which many jobs share, under its `code_name`."""
        if stamps and (name := code_name(stamps)) not in self._saved_code:
            self._write(name, stamps)
            self._saved_code.add(name)

    def plugin_hashes(self) -> dict[str, str]:
        """Return by solver the hash of its plugin's file, where its list of stamps has one."""
        records = (self._read(path.stem) for path in sorted(self.folder.glob("job-*.json")))
        found = {}
        for solver, job in {r["solver"]: r for r in records if r.get("code")}.items():
            name = Path(job.get("columns", {}).get("file_solver", "")).name
            stamps = {s for path, s in self._read(job["code"]).items() if Path(path).name == name}
            if len(stamps) == 1 and re.fullmatch("[0-9a-f]{32}", content := stamps.pop()):
                found[solver] = content
        return found

    def code_is_unchanged(self, code: str) -> bool:
        """Return whether every file in a list of stamps is still as it was."""
        if code not in self._unchanged:
            stamps = self._read(code)
            self._unchanged[code] = bool(stamps) and all(
                stamp(path) == then for path, then in stamps.items()
            )
        return self._unchanged[code]

    def _write(self, name: str, content: dict) -> None:
        write_text(self.folder / f"{name}.json", json.dumps(content))

    def _read(self, name: str) -> dict[str, Any]:
        try:
            content = json.loads((self.folder / f"{name}.json").read_bytes())
        except (OSError, ValueError):
            return {}
        if not isinstance(content, dict):
            return {}
        if isinstance(content.get("format"), int) and content["format"] > JOB_FORMAT:
            raise InputError(f"{self.folder} is in a format that needs a newer sqrtbench.")
        return content


def _round(stored: dict[str, Any]) -> Round:
    stored["readings"] = {(trace, tol): _reading(found) for trace, tol, found in stored["readings"]}
    stored.pop("resident_memory", None)  # Older formats have it, and nothing ever read it.
    return Round(**stored)


def _reading(stored: dict[str, Any]) -> Reading:
    # Format 2 has another word for it.
    return Reading(**{key.replace("effort", "stop_val"): value for key, value in stored.items()})


def code_name(stamps: dict[str, str]) -> str:
    """Return the name that a list of stamps is stored under."""
    return f"code-{digest(sorted(stamps.items()))}"
