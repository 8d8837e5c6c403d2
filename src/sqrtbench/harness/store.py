"""The jobs of a run's folder: each saved when it ends, and kept while it is still valid."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from sqrtbench.harness.fingerprint import digest, stamp
from sqrtbench.harness.storage import replacing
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


class JobStore:
    """The folder ``jobs`` of a run."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._unchanged: dict[str, bool] = {}

    def save(self, job: Job) -> None:
        """Store a job, in place of any earlier one of that solver on that case."""
        self._write(f"job-{digest(job.case, job.solver)}", {"format": JOB_FORMAT} | asdict(job))

    def save_code(self, stamps: dict[str, str]) -> str:
        """Store a list of stamps, which many jobs share; return its name."""
        name = f"code-{digest(sorted(stamps.items()))}"
        if self._read(name) != stamps:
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
            except (AttributeError, KeyError, TypeError):
                continue
        return jobs

    def code_is_unchanged(self, job: Job) -> bool:
        """Return whether every file of code that a job ran is still as it was."""
        if job.code not in self._unchanged:
            stamps = self._read(job.code)
            self._unchanged[job.code] = bool(stamps) and all(
                stamp(path) == then for path, then in stamps.items()
            )
        return self._unchanged[job.code]

    def _write(self, name: str, content: dict) -> None:
        with replacing(self.folder / f"{name}.json") as temporary:
            temporary.write_text(json.dumps(content), encoding="utf-8")

    def _read(self, name: str) -> Any:
        try:
            return json.loads((self.folder / f"{name}.json").read_bytes())
        except (OSError, ValueError):
            return None
