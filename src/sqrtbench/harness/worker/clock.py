"""The one clock that solvers are timed on, and the alarm that holds them to a limit.

It is the wall clock, less numba's compiling and less the time for which the system gave the
core to another process. Sleeping and waiting for a child or a disk do count.
"""

import contextlib
import os
import signal
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from typing import Any

_ALARM_INTERVAL = 0.05


class TimeIsUp(BaseException):
    """Raised inside a solver that is past its limit; not an Exception, which it might catch."""


class Queueing:
    """Tells how long a process's main thread has been ready to run, but had no core."""

    def __init__(self, pid: int) -> None:
        self._file = None
        with contextlib.suppress(OSError):  # Only Linux tells.
            self._file = os.open(f"/proc/{pid}/schedstat", os.O_RDONLY)
            weakref.finalize(self, os.close, self._file)

    def seconds(self) -> float:
        """Return the total so far; 0 if it is not known."""
        try:
            return int(os.pread(self._file, 96, 0).split()[1]) / 1e9 if self._file else 0.0
        except (OSError, IndexError, ValueError):
            return 0.0


class Clock:
    """A stopwatch.

    Parameters
    ----------
    on_compile : callable
        Is told True when numba starts to compile, and False when it ends.
    on_overrun : callable
        Is called just before a solver is interrupted, which compiled code may not survive.

    Attributes
    ----------
    compilations : int
        How often numba has compiled, or loaded compiled code, so far.
    """

    def __init__(self, on_compile: Callable[[bool], None], on_overrun: Callable[[], None]) -> None:
        self.compilations, self._on_overrun = 0, on_overrun
        self._on_compile, self._queueing = on_compile, Queueing(os.getpid())
        self._total, self._limit, self._has_rung = 0.0, 0.0, False
        self._began: tuple[float, float, float] | None = None
        self._depth, self._resumes, self._listens = 0, False, False
        if hasattr(signal, "SIGALRM"):
            signal.signal(signal.SIGALRM, self._ring)

    @contextlib.contextmanager
    def running(self, limit: float) -> Iterator[None]:
        """Run from zero, and raise `TimeIsUp` in Python code that goes on past the limit."""
        self._listen_to_numba()
        self._total, self._limit, self._has_rung = 0.0, limit, False
        _set_alarm(limit + _ALARM_INTERVAL)
        self.resume()
        try:
            yield
        except Exception as error:
            if self._has_rung:  # Compiled code may wrap the interruption in an error of its own.
                raise TimeIsUp from error
            raise
        finally:
            self.pause()
            _set_alarm(0)

    def read(self) -> float:
        """Return the seconds so far."""
        now, began = time.perf_counter(), self._began
        if began is None:
            return self._total
        wall, busy = now - began[2], time.process_time() - began[1]
        # A thread that queued behind the solver's other threads has lost nothing.
        lost = min(self._queueing.seconds() - began[0], wall - busy)
        return self._total + wall - max(lost, 0.0)

    def pause(self) -> float:
        """Stop counting, and return the seconds so far."""
        total, self._began = self.read(), None
        self._total = total
        return total

    def resume(self, seconds: float | None = None) -> None:
        """Go on counting, from where it stopped or from an earlier reading."""
        self._total = self._total if seconds is None else seconds
        self._began = self._queueing.seconds(), time.process_time(), time.perf_counter()

    def _ring(self, *_: object) -> None:
        if self._began is not None and self.read() > self._limit:
            self._has_rung = True
            self._on_overrun()
            raise TimeIsUp

    def _listen_to_numba(self) -> None:
        if self._listens or "numba.core.event" not in sys.modules:
            return
        self._listens, events = True, sys.modules["numba.core.event"]
        methods: dict[str, Any] = {
            "on_start": lambda *_: self._compiling(+1),
            "on_end": lambda *_: self._compiling(-1),
        }
        events.register("numba:compiler_lock", type("Listener", (events.Listener,), methods)())

    def _compiling(self, change: int) -> None:
        if threading.current_thread() is not threading.main_thread():
            return
        self._depth += change
        if (self._depth, change) == (1, +1):
            self._resumes = self._began is not None
            self.pause()
            self.compilations += 1
            self._on_compile(True)
        elif self._depth == 0:
            self._on_compile(False)
            if self._resumes:
                self.resume()


def _set_alarm(seconds: float) -> None:
    """Set or, with 0, clear the alarm. It saves a restart; the parent's kill is the backstop."""
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_REAL, seconds, _ALARM_INTERVAL)
