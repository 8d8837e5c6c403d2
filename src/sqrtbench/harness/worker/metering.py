"""Measures of a plugin's work that do not grow while it waits for a core."""

import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median
from types import FrameType
from typing import Any

from . import tree
from .arrays import as_answer

_OUR_FOLDER = str(Path(__file__).parent)


def code_run(call: Callable[[], Any]) -> set[tuple[str, int, int]]:
    """Make a call; return the place of each instruction of Python that it ran, but for ours."""
    places: set[tuple[str, int, int]] = set()

    def note_place(frame: FrameType, *_: Any) -> Any:
        places.add((frame.f_code.co_filename, frame.f_lineno, frame.f_lasti))
        return note_place

    def enter(frame: FrameType, *_: Any) -> Any:
        if frame.f_code.co_filename.startswith(_OUR_FOLDER):
            return None  # Our clock runs other code when the core is crowded.
        frame.f_trace = note_place  # Without this, Python 3.13 ignores the next line.
        frame.f_trace_opcodes = True  # A cache's hit and its miss may share a line.
        return note_place

    earlier = sys.gettrace()
    sys._getframe().f_trace_opcodes = True  # Python 3.12 must be told before tracing starts.
    sys.settrace(enter)
    try:
        call()
    finally:
        sys.settrace(earlier)
    return places


class Meter:
    """Stands in for a solver, and notes the CPU time of the last call of each method of a solve."""

    def __init__(self, solver: Any) -> None:
        self._solver = solver
        self._seconds: dict[str, float] = {}

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._solver, name)
        if name not in ("skip", "set_objective", "pre_run_hook", "run", "get_result"):
            return found

        def metered(*arguments: Any, **named: Any) -> Any:
            stopwatch = _cpu_stopwatch()
            result = found(*arguments, **named)
            if name == "get_result":
                as_answer(result)  # A lazy array does its work only now.
            self._seconds[name] = stopwatch()
            return result

        return metered

    def readings(self, problem: dict[str, Any]) -> dict[str, float]:
        """Return each method's seconds, and as ``pass`` those of one product with X."""
        passes = []
        for _ in range(3):
            stopwatch = _cpu_stopwatch()
            problem["X"].T @ problem["y"]
            passes.append(stopwatch())
        return self._seconds | {"pass": median(passes)}


def _cpu_stopwatch() -> Callable[[], float]:
    """Return a function that gives the CPU time since now, less the cost of reading it."""
    before, began = tree.cpu_seconds(), tree.cpu_seconds()
    return lambda: max(tree.cpu_seconds() - began - (began - before), 1e-9)
