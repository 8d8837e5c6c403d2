"""Running kernels as plain Python, while that is quicker than waiting for the compiler.

A process has one allowance of interpreted time. Once it is spent, whatever is called is compiled.
A call on large arrays is compiled at once, and leaves the allowance to the others.
"""

import math
import time
from collections.abc import Callable
from contextvars import ContextVar
from functools import cached_property
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

# Less than compiling takes, since machine code also serves every later process.
_ALLOWANCE = 3.0
# Each solve counts as this many seconds more, so a long loop of even the smallest ends compiled.
_PER_SOLVE = 0.01
# One loop over this many entries takes about as long as compiling that loop.
_MOST_ENTRIES = 500_000
# Where Python's functions raise, these return NaN or infinity as machine code does.
_MATH = SimpleNamespace(**vars(math) | {"sqrt": np.sqrt, "log": np.log, "exp": np.exp})

_spent = 0.0
# When the call that is being interpreted will have used up the allowance.
_deadline = ContextVar("deadline", default=math.inf)


def is_worth_interpreting(arguments: tuple) -> bool:
    """Return whether a call is small, and some of the allowance is left."""
    is_left = _spent < _ALLOWANCE and time.monotonic() < _deadline.get()
    return is_left and _count_entries(arguments) <= _MOST_ENTRIES


def count_solve() -> None:
    """Take note of one more call of a solver."""
    global _spent
    _spent += _PER_SOLVE


class Interpreted:
    """A kernel in Python, with the arithmetic and the types of result of its machine code."""

    def __init__(self, function: Any, compiled: Callable[..., Any]) -> None:
        self._function, self._compiled = function, compiled

    def __call__(self, *arguments: Any) -> Any:
        """Run it for Python, and charge the allowance."""
        global _spent
        if _deadline.get() < math.inf:  # A method, which the kernel that calls it cannot look up.
            return self._twin(*arguments)
        began = time.thread_time()
        try:
            _deadline.set(time.monotonic() + _ALLOWANCE)
            with np.errstate(all="ignore"):
                return _as_python(self._twin(*_as_numpy(arguments)))
        finally:
            _deadline.set(math.inf)
            _spent += time.thread_time() - began

    def _inside_a_kernel(self, *arguments: Any) -> Any:
        """Run it for another kernel. If that one drags on, it goes on with compiled callees."""
        if time.monotonic() < _deadline.get():
            return self._twin(*arguments)
        return _as_numpy(self._compiled(*arguments))

    @cached_property
    def _twin(self) -> Callable[..., Any]:
        """The function with NumPy's floats for Python's, which raise on a division by zero."""
        code, names = self._function.__code__, dict(self._function.__globals__)
        for name in names.keys() & code.co_names:
            callee = getattr(names[name], "interpreted", None)
            names[name] = callee._inside_a_kernel if callee else _as_numpy(names[name])
        code = code.replace(co_consts=_as_numpy(code.co_consts))
        return FunctionType(code, names | {"math": _MATH})


def _count_entries(value: Any) -> int:
    return sum(map(_count_entries, value)) if isinstance(value, tuple) else np.size(value)


def _as_numpy(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_as_numpy, value))
    return np.float64(value) if type(value) is float else value


def _as_python(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_as_python, value))
    return value.item() if isinstance(value, np.generic) else value
