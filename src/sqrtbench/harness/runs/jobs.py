"""The jobs of a run's folder: each saved when it ends, and kept while it is still valid."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from sqrtbench.harness.fingerprint import digest, stamp
from sqrtbench.harness.storage import write_text
from sqrtbench.harness.supervisor import Curve

JOB_FORMAT = 1


@dataclass(frozen=True)
class Job:
    """One solver on one case.

    Attributes
    ----------
    case, solver
        Their names.
    conditions
        A hash of the case's content, the limits and the machine.
    plugin
        A hash of the solver's file name and parameters.
    code
        The name of the list of files of code that ran, with their stamps.
    columns
        The values that all its rows share.
    curves
        Its repetitions.
    """

    case: str
    solver: str
    conditions: str
    plugin: str
    code: str
    columns: dict[str, Any]
    curves: list[Curve]

    @property
    def ending(self) -> Curve:
        """The repetition that speaks for the job: one that crashed, or else the first."""
        crashed = (curve for curve in self.curves if curve.status in ("error", "diverged"))
        return next(crashed, self.curves[0])

    def rows(self) -> list[dict[str, Any]]:
        """Return its rows of the results table. A curve with no point still gets one."""
        return [
            self.columns
            | {"idx_rep": index}
            | row
            | {"status": curve.status, "reason": curve.reason}
            for index, curve in enumerate(self.curves)
            for row in curve.rows or [{}]
        ]


class Plan(NamedTuple):
    """A run's command line, and the case and solver of each job in its table."""

    command: str
    jobs: list[tuple[str, str]]


class JobStore:
    """The folder ``jobs`` of a run."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._unchanged: dict[str, bool] = {}

    def save(self, job: Job) -> None:
        """Store a job, in place of any earlier one of that solver on that case."""
        self._write(f"job-{digest(job.case, job.solver)}", {"format": JOB_FORMAT} | asdict(job))

    def forget(self, keys: list[tuple[str, str]]) -> None:
        """Remove the jobs of these cases and solvers."""
        for key in keys:
            (self.folder / f"job-{digest(*key)}.json").unlink(missing_ok=True)

    def save_plan(self, plan: Plan) -> None:
        """Store what the run in progress is to hold."""
        self._write("plan", {"format": JOB_FORMAT} | plan._asdict())

    def load_plan(self) -> Plan:
        """Return the last run's plan; an empty one if there is none."""
        record = self._read("plan")
        return Plan(record.get("command", ""), [tuple(key) for key in record.get("jobs", [])])

    def save_cold_start(self, solver: str, seconds: dict[str, float | None]) -> None:
        """Store a solver's cold starts, by column name."""
        self._write(f"start-{digest(solver)}", seconds)

    def load_cold_start(self, solver: str) -> dict[str, float | None]:
        """Return those that have been timed."""
        return self._read(f"start-{digest(solver)}")

    def table(self, jobs: list[Job], plan: Plan) -> pd.DataFrame:
        """Return the results table of some jobs of a plan."""
        shared = {"command": plan.command, "jobs_missing": len(plan.jobs) - len(jobs)}
        starts = {solver: self.load_cold_start(solver) for solver in {job.solver for job in jobs}}
        return pd.DataFrame([row | starts[j.solver] | shared for j in jobs for row in j.rows()])

    def save_code(self, stamps: dict[str, str]) -> str:
        """Store a list of stamps, which many jobs share; return its name."""
        name = f"code-{digest(sorted(stamps.items()))}"
        if stamps and self._read(name) != stamps:
            self._write(name, stamps)
        return name

    def load(self) -> dict[tuple[str, str], Job]:
        """Return every readable job, by case and solver. A damaged one is run again."""
        jobs = {}
        for path in sorted(self.folder.glob("job-*.json")):
            record = self._read(path.stem)
            try:
                if record.pop("format") == JOB_FORMAT:
                    curves = [Curve(**curve) for curve in record.pop("curves")]
                    job = Job(**record, curves=curves)
                    jobs[job.case, job.solver] = job
            except (KeyError, TypeError):
                continue
        return jobs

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
        return content if isinstance(content, dict) else {}
