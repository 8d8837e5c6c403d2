"""A child process that is spoken to in pickles, can be killed, and never outlives us."""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from typing import IO, Any

from sqrtbench.core.cache import cache_folder

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
)
# Its input closes however we end, even by SIGKILL, and then it kills the child's group.
_GUARD = "import os, sys; sys.stdin.read(); os.killpg(int(sys.argv[1]), 9)"


def child_environment(threads: int) -> dict[str, str]:
    """Return the environment of a process whose BLAS, OpenMP, numba and Rayon are limited."""
    # numba's files name the module that made them, and another loader's would not load here.
    kernels = {"NUMBA_CACHE_DIR": str(cache_folder() / "kernels")}
    return kernels | dict(os.environ) | dict.fromkeys(_THREAD_VARIABLES, str(threads))


class Child:
    """Starts a command; ``options`` go to `subprocess.Popen`."""

    def __init__(self, command: list[str], **options: Any) -> None:
        pipe = subprocess.PIPE
        self.process: Any = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, start_new_session=True, **options
        )
        self._guard, self._closing = None, threading.Lock()
        if hasattr(os, "killpg"):  # Windows has no process groups.
            guard = [sys.executable, "-I", "-S", "-c", _GUARD, str(self.process.pid)]
            self._guard = subprocess.Popen(
                guard, stdin=pipe, stderr=subprocess.DEVNULL, start_new_session=True
            )
        self._messages: queue.SimpleQueue = queue.SimpleQueue()
        threading.Thread(target=self._read, args=(self.process.stdout,), daemon=True).start()

    def send(self, item: Any) -> None:
        """Send an item; if the child is dead, `receive` says so."""
        with contextlib.suppress(BrokenPipeError, ValueError):  # The second, once it is closed.
            pickle.dump(item, self.process.stdin)
            self.process.stdin.flush()

    def receive(self, seconds: float) -> tuple[str, Any]:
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
        if self._guard is not None and not self.is_closed:
            with contextlib.suppress(OSError):
                os.killpg(self.process.pid, signal.SIGSTOP if is_frozen else signal.SIGCONT)

    @property
    def is_closed(self) -> bool:
        """Whether it has been killed."""
        return self.process.stdin.closed

    def close(self) -> int:
        """Kill it and all that it started; return its exit code."""
        with self._closing:
            if self._guard is not None and not self.is_closed:
                with contextlib.suppress(OSError):
                    os.killpg(self.process.pid, signal.SIGKILL)
                self._guard.kill()
                self._guard.communicate()
            self.process.kill()
            with contextlib.suppress(OSError):
                self.process.stdin.close()
            return self.process.wait()

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._messages.put(pickle.load(pipe))
        self._messages.put(None)
