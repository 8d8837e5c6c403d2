"""A child process that is spoken to in pickles, can be killed, and never outlives us."""

import atexit
import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import uuid
from functools import cache
from typing import IO, Any

import psutil

from sqrtbench.core.cache import cache_folder
from sqrtbench.core.jit import ALWAYS_COMPILE
from sqrtbench.harness.machine import THREAD_VARIABLES
from sqrtbench.harness.processes import guard

_starting_the_guard = threading.Lock()


def child_environment(threads: int) -> dict[str, str]:
    """Return the environment of a process whose BLAS, OpenMP, numba and Rayon are limited.

    It is there to be timed, so our kernels are never interpreted in it.
    """
    # numba's files name the module that made them, and another loader's would not load here.
    kernels = {"NUMBA_CACHE_DIR": str(cache_folder() / "kernels")}
    limits = dict.fromkeys(THREAD_VARIABLES, str(threads))
    return kernels | dict(os.environ) | limits | ALWAYS_COMPILE


@cache
def _guarded_mark() -> str:
    """Start this process's guard, and return the mark of those that it is to kill."""
    mark, nowhere = uuid.uuid4().hex, subprocess.DEVNULL
    command = [sys.executable, "-P", guard.__file__, mark]
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=nowhere, stderr=nowhere, start_new_session=True
    )
    atexit.register(process.communicate)
    return mark


class Child:
    """Starts a command; ``options`` go to `subprocess.Popen`.

    In the ``foreground`` it may read the terminal, and is never frozen.
    """

    def __init__(
        self, command: list[str], env: dict[str, str], foreground: bool = False, **options: Any
    ) -> None:
        with _starting_the_guard:
            self._mark = _guarded_mark() + uuid.uuid4().hex
        # Re-entrant, since Ctrl-C can leave it taken, and the clean-up then closes again.
        self._closing = threading.RLock()
        env, pipe = env | {guard.MARK: self._mark}, subprocess.PIPE
        with contextlib.ExitStack() as stack:
            if foreground:
                stack.callback(os.close, terminal := os.dup(0))
                env["SQRTBENCH_TERMINAL"], options["pass_fds"] = str(terminal), [terminal]
            self.process: Any = subprocess.Popen(
                command,
                env=env,
                stdin=pipe,
                stdout=pipe,
                start_new_session=not foreground,
                **options,
            )
        self._groups = set() if foreground else {self.process.pid}
        self._messages: queue.SimpleQueue = queue.SimpleQueue()
        threading.Thread(target=self._read, args=(self.process.stdout,), daemon=True).start()

    def send(self, item: Any) -> None:
        """Send an item; if the child is dead, `receive` says so."""
        with contextlib.suppress(BrokenPipeError, ValueError):  # The second, once it is closed.
            pickle.dump(item, self.process.stdin)
            self.process.stdin.flush()

    def receive(self, seconds: float | None) -> tuple[str, Any]:
        """Return the next message, ``("silent", None)``, or ``("died", why)``, which closes it."""
        try:
            message = self._messages.get(timeout=seconds)
        except queue.Empty:
            return "silent", None
        if message is not None:
            return message
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(1)  # For its own exit code, not that of our kill.
        code = self.close()
        how = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit code {code}"
        return "died", f"its process died with {how}"

    def freeze(self, is_frozen: bool) -> None:
        """Stop it and all that it started, or let them go on, where the system allows."""
        for group in [] if self.is_closed else list(self._groups):
            try:
                os.killpg(group, signal.SIGSTOP if is_frozen else signal.SIGCONT)
            except (OSError, AttributeError):
                self._groups.discard(group)  # It has ended, and its number may go to a stranger.

    def keep_to(self, cores: set[int]) -> None:
        """Pin every thread of it and of its descendants. Those are frozen with it from now on."""
        family: list[psutil.Process] = []
        with contextlib.suppress(psutil.Error):
            family.append(psutil.Process(self.process.pid))
            family += family[0].children(recursive=True)
        for process in family:
            with contextlib.suppress(OSError, psutil.Error):
                if (group := os.getpgid(process.pid)) != os.getpgrp():
                    self._groups.add(group)
                for thread in process.threads():
                    os.sched_setaffinity(thread.id, cores)
        self.freeze(True)

    @property
    def is_closed(self) -> bool:
        """Whether it has been killed."""
        return self.process.stdin.closed

    def close(self) -> int:
        """Kill it and all that it started; return its exit code."""
        with self._closing:
            if not self.is_closed:
                guard.kill_marked(self._mark)
                guard.kill_group(self.process.pid)  # If it has crashed, it has no mark.
            self.process.kill()
            with contextlib.suppress(OSError):
                self.process.stdin.close()
            return self.process.wait()

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._messages.put(pickle.load(pipe))
        self._messages.put(None)
