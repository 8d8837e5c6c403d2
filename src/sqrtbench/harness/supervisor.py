"""The parent's side of a worker: start it, collect its points, kill it if it overruns."""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from sqrtbench.harness.benchopt_api import RAISE_ERRORS
from sqrtbench.harness.worker import Task, timed_out

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
)
_START_WORKER = "from sqrtbench.harness.worker import main; main()"


@dataclass
class Curve:
    """One repetition: its points, how it ended, and why."""

    rows: list[dict]
    status: str
    reason: str


@dataclass
class Outcome:
    """A task's repetitions, and the stamps of the code that ran them."""

    curves: list[Curve] = field(default_factory=list)
    code: dict[str, str] = field(default_factory=dict)


class Supervisor:
    """Runs tasks in one child process, which is started anew after it dies.

    Parameters
    ----------
    threads : int
        The threads that BLAS, OpenMP, numba and Rayon may use in the child.
    log : Path
        Where the child's output and tracebacks go.
    """

    def __init__(self, threads: int, log: Path) -> None:
        self.threads, self.log = threads, log
        self._process: subprocess.Popen | None = None
        self._messages: queue.SimpleQueue = queue.SimpleQueue()

    def run(self, task: Task) -> Outcome:
        """Run a task, whatever the solver does."""
        self._send(task)
        outcome, phase, patience = Outcome(), "starting", None
        rows: list[dict] = []
        while True:
            try:
                kind, content = self._messages.get(timeout=patience)
            except queue.Empty:
                self.close()
                hung = ("error", f"it was stopped after {patience:.0f} s in {phase}")
                ending = timed_out(task.time_limit) if phase == "run" else hung
                outcome.curves.append(Curve(rows, *ending))
                return outcome
            if kind == "phase":
                phase, patience = content
            elif kind == "point":
                rows.append(content)
            elif kind == "code":
                outcome.code = content
            elif kind == "end":
                outcome.curves.append(Curve(rows, *content))
                rows, patience = [], None
            elif kind == "done":
                return outcome
            else:
                outcome.curves.append(Curve(rows, "error", _explain_death(self.close())))
                return outcome

    def close(self) -> int:
        """Kill the child and all that it started; return its exit code."""
        process, self._process = self._process, None
        if process is None:
            return 0
        with contextlib.suppress(OSError, AttributeError):  # Windows has no process groups.
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        with contextlib.suppress(OSError):
            assert process.stdin is not None
            process.stdin.close()
        return process.wait()

    def _send(self, task: Task) -> None:
        items: list[Any] = [task]
        if self._process is None:
            self._process = self._start()
            items.insert(0, sys.path)
        assert self._process.stdin is not None
        with contextlib.suppress(BrokenPipeError):  # The reader reports the death.
            for item in items:
                pickle.dump(item, self._process.stdin)
            self._process.stdin.flush()

    def _start(self) -> subprocess.Popen:
        limits = dict.fromkeys(_THREAD_VARIABLES, str(self.threads))
        self.log.parent.mkdir(parents=True, exist_ok=True)
        with self.log.open("ab") as log:
            process = subprocess.Popen(
                [sys.executable, "-P", "-u", "-c", _START_WORKER],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=os.environ | limits | RAISE_ERRORS,
                start_new_session=True,
            )
        self._messages = queue.SimpleQueue()
        threading.Thread(target=_read, args=(process.stdout, self._messages), daemon=True).start()
        return process


def _read(pipe: IO[bytes], messages: queue.SimpleQueue) -> None:
    with pipe, contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(pipe))
    messages.put(("died", None))


def _explain_death(code: int) -> str:
    how = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit code {code}"
    return f"its process died with {how}"
