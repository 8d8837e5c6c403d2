"""Ctrl-C, and other signals whose handlers raise, during compiled code.

A signal that arrives in a kernel is handled by the first Python code to run after it. That is
numba's own, as it wraps the kernel's result, and an exception there crashes the interpreter. So a
signal that lands there is kept, and handled at the next call of `deliver`.
"""

import _signal as signal  # The public wrappers would add a quarter to the time of a small solve.
import threading
from collections.abc import Callable
from functools import partial, wraps
from types import FrameType
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGALRM", "SIGTERM") if hasattr(signal, n)]
_kept: list[Callable[[], Any]] = []
_is_guarded = False


def interruptible(function: Function) -> Function:
    """Make a function that calls kernels safe to interrupt."""

    @wraps(function)
    def guarded(*arguments: Any, **options: Any) -> Any:
        global _is_guarded
        if _is_guarded or not _on_main_thread():
            return function(*arguments, **options)
        guards = {}
        try:
            _is_guarded = True
            for number in _SIGNALS:
                if callable(handler := signal.getsignal(number)):
                    guards[number] = partial(_handle, handler)
                    signal.signal(number, guards[number])
            return function(*arguments, **options)
        finally:
            _is_guarded = False
            for number, guard in guards.items():
                if (replaced := signal.signal(number, guard.args[0])) is not guard:
                    signal.signal(number, replaced)
            deliver()

    return cast(Function, guarded)


def deliver() -> None:
    """Handle the signals that were kept."""
    while _kept and _on_main_thread():
        _kept.pop()()


def _on_main_thread() -> bool:
    return threading.get_ident() == threading.main_thread().ident


def _handle(handler: Callable[..., Any], number: int, frame: FrameType | None) -> None:
    if _is_guarded and _wraps_a_result(frame):
        _kept.append(partial(handler, number, frame))
    else:
        handler(number, frame)


def _wraps_a_result(frame: FrameType | None) -> bool:
    """Return whether numba is looking up a result's type, or a named tuple is being made."""
    while frame is not None:
        module = frame.f_globals.get("__name__", "")
        if module.startswith("namedtuple_") or frame.f_code.co_name == "_numba_unpickle":
            return True
        frame = frame.f_back
    return False
