"""The decorator for hot loops, and the choice between interpreting and compiling them.

A call from Python runs machine code if there is some, in memory or on disk. Otherwise
interpreter.py runs it, for as long as that beats waiting for compiler.py. This file,
compiler.py, kernel_cache.py and threads/board.py hold the solvers' uses of numba's private parts.

A kernel that Python calls fills arrays, and returns only numbers. To hand over an array, numba
runs some Python, where a signal's handler may raise, and that would crash the interpreter.
"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, update_wrapper
from typing import Any, TypeVar, cast

import numba
from numba.core import types
from numba.core.registry import CPUDispatcher
from numba.extending import overload_method

from sqrtbench.core.compiler import OPTIONS, Callee, Pipeline, compiling
from sqrtbench.core.interpreter import Interpreted, is_worth_interpreting
from sqrtbench.core.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# It is kept in the environment, so that it holds in the processes that a solver starts too.
ALWAYS_COMPILE = {"SQRTBENCH_COMPILE": "always"}
_NOTICE = (
    "sqrtbench is compiling its solvers, which can take half a minute and is kept for next time. "
    "`sqrtbench compile` does it all ahead."
)
_is_announced = False


def kernel(function: Function) -> Function:
    """Make a function, or a method of a named tuple, run as machine code once that pays."""
    config: Any = numba.config
    if "." in function.__qualname__:
        _offer_method(function.__name__)
    return function if config.DISABLE_JIT else cast(Function, Kernel(function))


def compiled_kernel(function: Function) -> Function:
    """Do the same for a function that means nothing as Python, and so is never interpreted."""
    config: Any = numba.config
    return cast(Function, (lambda *_: None) if config.DISABLE_JIT else Kernel(function, False))


def allocating(function: Function) -> Function:
    """Let both Python and kernels call a function that makes arrays, and has kernels fill them."""
    config: Any = numba.config
    return function if config.DISABLE_JIT else cast(Function, _Allocating(function))


def always_compile() -> None:
    """Interpret nothing from now on, here or in child processes. Whatever times code calls it."""
    os.environ.update(ALWAYS_COMPILE)


@contextmanager
def announced() -> Iterator[None]:
    """Print no notice of compiling meanwhile, because the caller shows its own."""
    global _is_announced
    before, _is_announced = _is_announced, True
    try:
        yield
    finally:
        _is_announced = before


class Kernel(CPUDispatcher):
    """numba's dispatcher, so a call that has machine code costs nothing extra."""

    _compilation_chain_init_hook: Callable[[], None]
    _insert: Callable[..., None]

    def __init__(self, function: Callable[..., Any], may_interpret: bool = True) -> None:
        self._callee, self._may_interpret = Callee(function, self._existing), may_interpret
        super().__init__(function, {}, dict(OPTIONS), Pipeline)
        self._cache, self.interpreted = KernelCache(function), Interpreted(function, self)
        self._not_on_disk: set[tuple] = set()

    def __reduce__(self) -> Any:
        return self.py_func.__qualname__  # By name, as functions are pickled.

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)

    def _compile_for_args(self, *arguments: Any) -> Callable[..., Any]:
        """Return what to call; numba asks when it has no machine code for these types."""
        given: tuple = tuple(map(self.typeof_pyval, arguments))
        # No kernel writes to a user's arrays, so read-only ones need no code of their own.
        signature = tuple(t.copy(readonly=False) if type(t) is types.Array else t for t in given)
        if not self._existing(signature):
            if self._may_interpret and not _must_compile() and is_worth_interpreting(arguments):
                return self.interpreted
            _announce()
        with compiling():
            self._compilation_chain_init_hook()
            entry_point = self.compile(signature)
            if given not in self.overloads:
                self._insert([t._code for t in given], entry_point, False)
                self.overloads[given] = self.overloads[signature]
        return entry_point

    def _existing(self, signature: tuple) -> Any:
        """Return the compiled function from memory or from disk, or None."""
        if signature not in self.overloads and signature not in self._not_on_disk:
            if self._cache.holds(signature, self.targetctx):
                with compiling():
                    self.compile(signature)
            else:
                self._not_on_disk.add(signature)
        return self.overloads.get(signature)


class _Allocating:
    """A plain function to Python, and a kernel to other kernels."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self._function, self._callee = function, Callee(function, lambda _: None)
        self.interpreted = Interpreted(function, function)

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)


@cache
def _offer_method(name: str) -> None:
    """Let kernels call a method of this name on any named tuple that has it as a kernel."""

    @overload_method(types.BaseNamedTuple, name)
    def resolve(self, *arguments):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN002, ANN202
        method = vars(self.instance_class).get(name)
        if isinstance(method, Kernel):
            return lambda self, *arguments: method(self, *arguments)
        return None


def _must_compile() -> bool:
    ((name, always),) = ALWAYS_COMPILE.items()
    value = os.environ.get(name) or "auto"
    if value not in ("auto", always):
        raise ValueError(f"{name} must be auto or {always}, not {value!r}.")
    return value == always


def _announce() -> None:
    global _is_announced
    was_announced, _is_announced = _is_announced, True
    try:
        if not was_announced and (sys.stderr.isatty() or "ipykernel" in sys.modules):
            print(_NOTICE, file=sys.stderr, flush=True)
    except (AttributeError, OSError, ValueError):
        pass  # A missing or closed stream must not end the work.
