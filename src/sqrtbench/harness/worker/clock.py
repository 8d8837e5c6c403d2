"""The one clock that solvers are timed on, and the alarm that holds them to a limit.

It is the wall clock, less one-off compiling and less the time for which somebody else held the
core. Sleeping counts, and so does waiting for the solver's own threads and children.
"""

import contextlib
import os
import signal
import sys
import threading
import time
import traceback
import weakref
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any, NamedTuple

from . import tree

_ALARM_INTERVAL = 0.01
# Other threads' work, or time off the core, under this share of a solve is not looked into.
_NEGLIGIBLE = 0.02
# The core is watched for about ten of the scheduler's slices. It is crowded if others then hold
# it for this share of our own time, and in the solve they may have held it this much more.
_WATCH_SECONDS, _CROWDED, _SLACK = 0.04, 0.2, 1.25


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


class Usage(NamedTuple):
    """Seconds: on the wall, of the whole tree's CPU, and the main thread's on a core and queued."""

    wall: float
    cpu: float
    main_cpu: float
    main_queued: float

    def lost(self, watch_core: Callable[[], tuple[float, float]] | None = None) -> float:
        """Return the time that somebody else's hold on the core cost.

        The system says how long the main thread queued, but keeps no such record of threads and
        children that have ended. So their wait is judged by ``watch_core``, and else not forgiven.
        """
        off_core, helpers_cpu = self.wall - self.cpu, max(self.cpu - self.main_cpu, 0.0)
        waited = self.main_queued - helpers_cpu  # Behind its own helpers it has lost nothing.
        is_unexplained = off_core - max(waited, 0.0) > _NEGLIGIBLE * self.wall
        if watch_core and is_unexplained and helpers_cpu > _NEGLIGIBLE * self.cpu:
            crowding, longest_wait = watch_core()
            if crowding > _CROWDED:
                waited = self.main_queued + _SLACK * crowding * helpers_cpu + longest_wait
        return max(min(waited, off_core), 0.0)


def watch_core() -> tuple[float, float]:
    """Spin for a moment; return others' time on the core over ours, and the longest wait."""
    cpu, longest = tree.cpu_seconds(), 0.0
    began = last = time.monotonic()
    while last < began + _WATCH_SECONDS:
        now = time.monotonic()
        longest, last = max(longest, now - last), now
    return (last - began) / max(tree.cpu_seconds() - cpu, 1e-3) - 1, longest


class Clock:
    """A stopwatch.

    Parameters
    ----------
    tell : callable
        Is told ("compiling", bool) as numba starts and ends. It is told ("overrun", None) just
        before a solver is interrupted, which compiled code may not survive.
    debug : bool
        Whether to count CPU time alone and set no alarm, so that a debugger may pause.

    Attributes
    ----------
    limit : float
        The seconds after which the alarm interrupts.
    compilations : int
        How often numba has compiled, or loaded compiled code, so far.
    counts_compiling : bool
        Whether the clock goes on meanwhile.
    """

    def __init__(self, tell: Callable[[str, Any], None], debug: bool = False) -> None:
        self._tell, self._debug, self._queueing = tell, debug, Queueing(os.getpid())
        self.limit, self.compilations, self.counts_compiling = 0.0, 0, False
        self._total, self._has_rung = 0.0, False
        self._began: Usage | None = None
        self._depth, self._resumes, self._listens = 0, False, False
        if hasattr(signal, "SIGALRM"):
            signal.signal(signal.SIGALRM, self._ring)

    @contextlib.contextmanager
    def running(self, limit: float) -> Iterator[None]:
        """Run from zero, and raise `TimeIsUp` in Python code that goes on past the limit."""
        self.listen_to_numba()
        self._total, self.limit, self._has_rung = 0.0, limit, False
        _set_alarm(0 if self._debug else limit + _ALARM_INTERVAL)
        self.resume()
        try:
            yield
        except Exception as error:
            if self._has_rung:  # Compiled code may wrap the interruption in an error of its own.
                raise TimeIsUp from error
            raise
        finally:
            self._began = None
            _set_alarm(0)

    def read(self) -> float:
        """Return the seconds so far."""
        return self._total + self._seconds(self._usage())

    def pause(self, is_final: bool = False) -> float:
        """Stop counting, and return the seconds so far. A final reading may take a moment."""
        usage, self._began = self._usage(), None
        self._total += self._seconds(usage, is_final)
        return self._total

    def resume(self, seconds: float | None = None) -> None:
        """Go on counting, from where it stopped or from an earlier reading."""
        self._total = self._total if seconds is None else seconds
        cpu, main_cpu, queued = tree.cpu_seconds(), time.thread_time(), self._queueing.seconds()
        self._began = Usage(time.perf_counter(), cpu, main_cpu, queued)

    def _usage(self) -> Usage:
        wall, began = time.perf_counter(), self._began
        if began is None:
            return Usage(0.0, 0.0, 0.0, 0.0)
        queued, main_cpu = self._queueing.seconds(), time.thread_time()
        now = wall, tree.cpu_seconds(), main_cpu, queued
        return Usage(*(end - start for end, start in zip(now, began, strict=True)))

    def _seconds(self, usage: Usage, is_final: bool = False) -> float:
        if self._debug:
            return usage.cpu
        return usage.wall - usage.lost(watch_core if is_final else None)

    def _ring(self, _: int, frame: FrameType | None) -> None:
        if self._began is None or self.read() <= self.limit:
            return
        # A module that is left half imported would spoil the solves to come.
        if any("<frozen importlib" in f.f_code.co_filename for f, _ in traceback.walk_stack(frame)):
            return
        self._has_rung = True
        self.resume(self.read())  # So that it can tell afterwards how long the solver ran.
        self._tell("overrun", None)
        raise TimeIsUp

    def listen_to_numba(self) -> None:
        """Tell of compiling from now on, if numba has been imported."""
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
            self.compilations += 1
            self._resumes = self._began is not None and not self.counts_compiling
            if self._resumes:
                self.pause()
            if self._began is None:
                self._tell("compiling", True)
        elif self._depth == 0 and self._began is None:
            self._tell("compiling", False)
            if self._resumes:
                self.resume()


def _set_alarm(seconds: float) -> None:
    """Set or, with 0, clear the alarm. It saves a restart; the parent's kill is the backstop."""
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_REAL, seconds, _ALARM_INTERVAL)
