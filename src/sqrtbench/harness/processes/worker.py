"""A worker: one solver plugin in one process. It runs what it is asked to, and scores nothing."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from sqrtbench.harness.environments.building import BuildError, in_own_environment
from sqrtbench.harness.fingerprint import stamps
from sqrtbench.harness.processes.child import Child, child_environment
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.processes.source import Source
from sqrtbench.harness.progress import Progress
from sqrtbench.harness.worker.clock import Queueing

# What loading, warming up or one compilation may take.
SETUP_SECONDS = 300.0
# A solver that is past its limit and cannot be interrupted is killed after this long.
_KILL_AFTER = 0.5
# The requests that import a plugin themselves. Every other one needs that to be done.
_IMPORTING = "load", "describe"
_SCRIPT = Path(__file__).parents[1] / "worker" / "__main__.py"


class PluginError(Exception):
    """The plugin raised, died or answered nonsense. The message says how.

    ``kind`` is the name of the exception that it raised, if it did.
    """

    def __init__(self, message: str, kind: str = "") -> None:
        super().__init__(" ".join(message.split()))
        self.kind = kind


class TooSlowError(PluginError):
    """The plugin was stopped for running past its limit, when it had run for ``seconds``."""

    def __init__(self, seconds: float) -> None:
        super().__init__(f"it was stopped after {seconds:.3g} s")
        self.seconds = seconds


@dataclass(frozen=True)
class Workplace:
    """What all workers of a command share.

    Attributes
    ----------
    threads
        The threads that a solver may use.
    folder, import_path
        The working folder, and more folders to import from in our own environment.
    outputs
        Where plugins may write files.
    debug
        Whether they run in the foreground, with the terminal, and are never killed for time.
    """

    threads: int = 1
    folder: str = field(default_factory=os.getcwd)
    import_path: tuple[str, ...] = ()
    outputs: Path = Path(tempfile.gettempdir(), "sqrtbench-artefacts")
    debug: bool = False


class Worker:
    """A plugin in a process, which starts when it is first needed and again after it ends.

    Parameters
    ----------
    source, workplace
        The plugin, and what it runs in.
    log : Path, optional
        Where its output and tracebacks go.
    progress : Progress, optional
        Is told while it compiles, and if an environment has to be built.

    Attributes
    ----------
    repetition : int
        What benchopt's seeds take for the repetition.
    from_scratch : bool
        Whether each solve takes a new instance and pays for its warm-up.
    start_seconds : float
        What its process has spent on importing, compiling and warming up, as a new one might.
    is_adapted : bool
        Whether the plugin was written for benchmark_sqrt_lasso. That is known once it is loaded.
    """

    def __init__(
        self,
        source: Source,
        workplace: Workplace | None = None,
        log: Path | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.source, self.workplace, self.log = source, workplace or Workplace(), log
        self.progress = progress or Progress()
        self.repetition, self.from_scratch, self.start_seconds = 0, False, 0.0
        self.is_adapted = False
        self._child: Child | None = None
        self._problems: dict[str, dict[str, Any]] = {}
        self._is_loaded = self._is_retired = False
        self._n_starts = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._is_retired = True  # Or a thread that is still using it would start it again.
        self.stop()

    @property
    def pid(self) -> int | None:
        """Its process, if that is alive."""
        return None if self._child is None or self._child.is_closed else self._child.process.pid

    def stop(self) -> None:
        """Kill its process, and all that it started."""
        if self._child is not None:
            self._child.close()

    def keep_to(self, cores: set[int]) -> None:
        """Pin its process, and all that it has started."""
        if self._child is not None and self.pid is not None:
            self._child.keep_to(cores)

    def load(self) -> None:
        """Import the plugin, unless that is done; raise `PluginError` if it fails."""
        if self.pid is None or not self._is_loaded:
            source, began = self.source, time.monotonic()
            self.is_adapted = self.ask("load", str(source.file), source.options, source.index)
            self._is_loaded, self.start_seconds = True, time.monotonic() - began
            self.verify()

    def set_problem(self, shared: SharedProblem, warm_up: bool = True) -> dict[str, Any]:
        """Give it a problem, unless it has it. Return its ``skip`` reason and its ``strategy``."""
        self.load()
        if shared.key not in self._problems:
            problem, run, began = shared.for_a_worker(), self.run_context(shared), time.monotonic()
            before = self.start_seconds
            self._problems[shared.key] = self.ask(
                "set_problem", shared.key, problem, run, self.from_scratch, warm_up
            )
            self.start_seconds = before + time.monotonic() - began
        return self._problems[shared.key]

    def holds(self, shared: SharedProblem) -> bool:
        """Return whether its process has a problem; one that was started anew has none."""
        return self.pid is not None and shared.key in self._problems

    def forget(self, shared: SharedProblem) -> None:
        """Let it free a problem."""
        if self._problems.pop(shared.key, None) and self.pid is not None:
            with contextlib.suppress(PluginError):
                self.ask("forget", shared.key)

    def run_context(self, shared: SharedProblem | None = None) -> dict[str, Any]:
        """Return what a solver is told beside the problem, on a case or on made-up data."""
        return {
            "dataset": "made-up" if shared is None else shared.dataset,
            "objective": "sqrt" if shared is None else shared.objective,
            "repetition": self.repetition,
            "outputs": str(self.workplace.outputs),
        }

    def code(self) -> dict[str, str]:
        """Return the stamp of each file that it has loaded, read or run."""
        return stamps(self.ask("used_files"), self._started)

    def verify(self) -> None:
        """Let the source check where the modules loaded so far came from."""
        if self.source.verify is not None and self.pid is not None:
            self.source.verify(self.ask("loaded_files"))

    def ask(
        self,
        method: str,
        *arguments: Any,
        limit: float = SETUP_SECONDS,
        on_point: Callable[..., tuple[int | None, float]] | None = None,
        patience: float = 0.0,
    ) -> Any:
        """Return what a method of the worker's `Server` returns.

        The process runs only meanwhile, so its threads take nothing from another's turn. If it
        is a new one, it first imports the plugin.

        Raises
        ------
        PluginError
            If the plugin raises or dies; `TooSlowError` if it runs past ``limit`` seconds. If it
            cannot be interrupted, it is killed half a second and ``patience`` later.
        """
        if method not in _IMPORTING:
            self.load()
        child = self._child if self._child is not None and self.pid else self._start()
        child.freeze(False)
        child.send((method, arguments))
        left, began, is_compiling, has_overrun = limit, self._now(), False, False
        while True:
            allowed = SETUP_SECONDS if is_compiling else left + _KILL_AFTER + patience
            wait = None if self.workplace.debug else max(allowed - (self._now() - began), 0.02)
            kind, content = child.receive(wait)
            if kind == "overrun" and has_overrun:  # It catches every interruption, and goes on.
                kind = "silent"
            if kind == "silent":
                if self._now() - began < allowed:
                    continue
                break
            if kind == "compiling":
                left -= 0 if is_compiling else self._now() - began
                self.start_seconds += self._now() - began if is_compiling else 0
                is_compiling = content
                # What a later process compiles again is the price of starting it.
                self.progress.mark_compiling(self, is_compiling, self._n_starts == 1)
            elif kind == "overrun":
                has_overrun = True
                continue
            elif kind == "beat":
                left, has_overrun = limit, False
            elif kind == "point" and on_point is not None:
                step, limit = on_point(*content)
                left = max(limit - content[1], 0)
                child.send((step, limit))
            if kind in ("ok", "error", "late", "died"):
                break
            began = self._now()
        child.freeze(True)
        self.progress.mark_compiling(self, False)
        ran, has_helpers = (
            content if kind == "late" else (limit - left + self._now() - began, False)
        )
        if kind == "silent" or has_helpers:
            child.close()  # Nothing of a stopped solver may go on beside the next solve.
        if kind in ("late", "silent") or (kind == "died" and has_overrun):
            raise TooSlowError(limit if kind == "died" or is_compiling else max(ran, limit))
        if kind == "error":
            raise PluginError(": ".join(content), content[0])
        if kind == "died":
            raise PluginError(content)
        return content

    def _now(self) -> float:
        """Return a time that stands still while the process waits for a core."""
        return time.monotonic() - self._queueing.seconds()

    def _start(self) -> Child:
        if self._is_retired:
            raise PluginError("its worker is closed")
        try:
            source = in_own_environment(self.source, self.progress.note)
        except BuildError as error:
            raise PluginError(str(error)) from None
        workplace, command = self.workplace, [source.python, "-u", str(_SCRIPT)]
        command += workplace.import_path if source.python == sys.executable else ()
        environment = child_environment(workplace.threads) | source.environment
        self._problems, self._is_loaded, self._started = {}, False, time.time_ns()
        with contextlib.ExitStack() as stack:
            log: Any = None if workplace.debug else subprocess.DEVNULL
            if self.log is not None and not workplace.debug:
                self.log.parent.mkdir(parents=True, exist_ok=True)
                log = stack.enter_context(self.log.open("ab"))
            self._child = Child(
                command, environment, workplace.debug, stderr=log, cwd=workplace.folder
            )
        self._queueing = Queueing(self._child.process.pid)
        self._n_starts += 1
        return self._child
