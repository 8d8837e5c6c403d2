"""Where a solve's time goes, by cProfile, which every environment has and which sees numba.

Time in C code, the standard library, NumPy and SciPy counts for the function that called them,
since that is the one which a reader can change.
"""

import cProfile
import re
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from types import CodeType
from typing import Any

from .clock import TimeIsUp
from .driver import Driver

_FOUNDATIONS = {"numpy", "scipy", "numba", "llvmlite", "benchopt", "_sqrtbench_worker"}
# A comprehension or a lambda is part of the function that holds it.
_UNNAMED = re.compile(r"(\.<locals>\.<\w+>|\.<genexpr>|\.<\w+comp>)+$")
# Time is handed up through at most this many calls, which ends a recursion.
_DEEPEST = 50
# A short solve is profiled again and again for this many seconds. On a busy machine any one may be
# held up, so it goes on to so many solves, for up to that many seconds.
_WINDOW, _ENOUGH_SOLVES, _LONGEST_WINDOW = 0.02, 8, 0.2
# A solver that still compiles or imports after this many solves always does.
_MOST_COLD_SOLVES = 2
# By function, its seconds and its calls.
Profile = dict[str, tuple[float, float]]


def profile_solves(
    driver: Driver, stop_val: float, limit: float, beat: Callable[[], None]
) -> tuple[list[Profile], bool]:
    """Return the profiles of some solves, and whether they ended within ``limit`` seconds.

    ``beat`` is called before each, as a sign of life.
    """
    profilers: list[cProfile.Profile] = []
    is_whole, n_cold, began = True, 0, time.monotonic()
    _reveal_kernels()
    while is_whole and (not profilers or _goes_on(len(profilers), time.monotonic() - began, limit)):
        beat()
        before = driver.clock.compilations, len(sys.modules)
        try:
            with cProfile.Profile(builtins=False) as profiler:
                driver.solve(stop_val, limit)
        except TimeIsUp:
            is_whole = False
        if (driver.clock.compilations, len(sys.modules)) != before and n_cold < _MOST_COLD_SOLVES:
            # What is compiled or imported once is no part of a solve.
            is_whole, n_cold = True, n_cold + 1
            _reveal_kernels()
        else:
            profilers.append(profiler)
    namer = _Namer(driver.plugin.file)
    return [_by_function(profiler, namer) for profiler in profilers], is_whole


def _goes_on(n_solves: int, seconds: float, limit: float) -> bool:
    return seconds < (_WINDOW if n_solves >= _ENOUGH_SOLVES else min(_LONGEST_WINDOW, limit))


def _reveal_kernels() -> None:
    """Have numba's functions tell the profiler of their calls, as they do before Python 3.12.

    Its own switch, NUMBA_ENABLE_SYS_MONITORING, would have to be on while solves are timed too.
    """
    if sys.version_info < (3, 12) or "numba.core.dispatcher" not in sys.modules:
        return
    dispatcher = sys.modules["numba.core.dispatcher"].Dispatcher
    for module in list(sys.modules.values()):
        for value in list(getattr(module, "__dict__", {}).values()):
            if issubclass(type(value), dispatcher):
                value._enable_sysmon = True


class _Namer:
    """Names functions alike in any copy of their code: by module, or bare in the plugin's file."""

    def __init__(self, plugin: Path) -> None:
        modules = [(name, getattr(m, "__dict__", {})) for name, m in list(sys.modules.items())]
        self._modules = {str(content.get("__file__")): name for name, content in modules}
        self._modules[str(plugin)] = ""

    def name(self, code: CodeType | str) -> str | None:
        """Return a function's name, or None if its time is its caller's."""
        if isinstance(code, str):
            return None  # A C function, which Python 3.14 lists even if told not to.
        file = code.co_filename
        module = self._modules.get(file, Path(file).stem)
        package = module.partition(".")[0]
        if file.startswith("<") or package in _FOUNDATIONS or package in sys.stdlib_module_names:
            return None
        function = _UNNAMED.sub("", getattr(code, "co_qualname", code.co_name))
        function = function.replace(".<locals>", "")
        return f"{module}.{function}" if module else function


def _by_function(profiler: cProfile.Profile, namer: _Namer) -> Profile:
    """Return each function's own seconds, without those of the named functions that it calls."""
    entries: list[Any] = profiler.getstats()
    names = {entry.code: namer.name(entry.code) for entry in entries}
    callers = defaultdict(list)
    for entry in entries:
        for call in entry.calls or []:
            callers[call.code].append((entry.code, call.totaltime))

    seconds: dict[str, float] = defaultdict(float)
    unclaimed = {entry.code: entry.inlinetime for entry in entries}
    for _ in range(_DEEPEST):
        handed_up: dict[CodeType | str, float] = defaultdict(float)
        for code, amount in unclaimed.items():
            if (name := names[code]) is not None:
                seconds[name] += amount
            elif total := sum(spent for _, spent in callers[code]):
                for caller, spent in callers[code]:
                    handed_up[caller] += amount * spent / total
        unclaimed = handed_up

    calls: dict[str, int] = defaultdict(int)
    for entry in entries:
        name = names[entry.code]
        if name is not None and not entry.code.co_name.startswith("<"):
            calls[name] += entry.callcount
    return {name: (amount, calls[name]) for name, amount in seconds.items()}
