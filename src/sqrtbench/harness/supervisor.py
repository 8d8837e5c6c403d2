"""The parent's side of a worker: start it, collect its points, kill it if it overruns."""

import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqrtbench.harness.lanes.child import Child, child_environment
from sqrtbench.harness.worker import Task, timed_out

_START_WORKER = "from sqrtbench.harness.worker import main; main()"


@dataclass
class Curve:
    """One repetition: its points, how it ended, and why."""

    rows: list[dict]
    status: str
    reason: str


@dataclass
class Outcome:
    """A task's repetitions, the stamps of the code that ran them, and what its rows share."""

    curves: list[Curve] = field(default_factory=list)
    code: dict[str, str] = field(default_factory=dict)
    columns: dict[str, Any] = field(default_factory=dict)


class Supervisor:
    """Runs tasks in one child process, which is started anew after it dies.

    Parameters
    ----------
    threads : int
        The threads that the child may use.
    log : Path
        Where the child's output and tracebacks go.
    folder, import_path
        The child's working folder and ``sys.path``.
    """

    def __init__(self, threads: int, log: Path, folder: str, import_path: list[str]) -> None:
        self.threads, self.log, self.folder, self.import_path = threads, log, folder, import_path
        self._child: Child | None = None

    def run(self, task: Task) -> Outcome:
        """Run a task, whatever the solver does."""
        if self._child is None or self._child.is_closed:
            self._child = self._start()
        self._child.send(task)
        outcome, phase, patience = Outcome(), "starting", None
        rows: list[dict] = []
        while True:
            kind, content = self._child.receive(patience)
            if kind == "phase":
                phase, patience = content
            elif kind == "point":
                rows.append(content)
            elif kind == "code":
                outcome.code = content
            elif kind == "columns":
                outcome.columns |= content
            elif kind == "end":
                outcome.curves.append(Curve(rows, *content))
                rows, patience = [], None
            elif kind == "done":
                return outcome
            else:
                ending = "error", content or f"it was stopped after {patience:.0f} s in {phase}"
                overran = kind == "late" and phase == "run"
                outcome.curves.append(
                    Curve(rows, *(timed_out(task.time_limit) if overran else ending))
                )
                return outcome

    def close(self) -> None:
        """Kill the child and all that it started."""
        if self._child is not None:
            self._child.close()

    def _start(self) -> Child:
        self.log.parent.mkdir(parents=True, exist_ok=True)
        command = [sys.executable, "-P", "-u", "-c", _START_WORKER]
        with self.log.open("ab") as log:
            child = Child(command, stderr=log, cwd=self.folder, env=child_environment(self.threads))
        child.send(self.import_path)
        return child
