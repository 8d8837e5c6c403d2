"""numba's compiler, spared the work that it would repeat.

Left alone, numba gives every kernel machine code and a wrapper for Python, even one that only
other kernels call. It optimises each again inside every caller, and compiles it once more for a
variable that started as a constant. That is nearly half of its time on our kernels.
"""

import gc
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

OPTIONS = {
    # Reordering sums lets loops vectorise. NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "nopython": True,
    "nogil": True,
    "no_cfunc_wrapper": True,
}
# LLVM inlines no function with this many lines, so its callers need not see it to be optimised.
_LONG = 600


@contextmanager
def compiling() -> Iterator[None]:
    """Hold numba's lock, with the garbage collector off: it would walk the same tables often."""
    # In the other order, a signal could leave the lock taken.
    with _signals_put_off(), global_compiler_lock:
        was_enabled = gc.isenabled()
        try:
            gc.disable()
            yield
        finally:
            if was_enabled:
                gc.enable()


@contextmanager
def _signals_put_off() -> Iterator[None]:
    """Run the handlers of signals afterwards. An exception would leave numba's tables half made."""
    is_main = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in signal.valid_signals() if is_main}
    handlers = {number: handler for number, handler in handlers.items() if callable(handler)}
    arrived: list[int] = []
    try:
        for number in handlers:
            signal.signal(number, lambda number, _: arrived.append(number))
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for put_off in arrived:
            signal.raise_signal(put_off)


class _Library(JITCodeLibrary):
    """A kernel's code. Its long callees join it after it has been optimised."""

    def finalize(self) -> None:
        callees = dict.fromkeys(self._linking_libraries)
        self._long = [callee for callee in callees if _count_lines(callee) > _LONG]
        self._linking_libraries: list = [c for c in callees if c not in self._long]
        super().finalize()

    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        for callee in self._long:
            self._final_module.link_in(callee._get_module_for_linking(), preserve=True)

    def _optimize_functions(self, module: Any) -> None:
        # numba sets up its passes anew for each function, and most are only declarations.
        super()._optimize_functions(_Definitions(module))


class _Definitions:
    """An LLVM module that lists only the functions that have a body."""

    def __init__(self, module: Any) -> None:
        vars(self).update(module=module, functions=_defined(module))

    def __getattr__(self, name: str) -> Any:
        return getattr(self.module, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self.module, name, value)


class _CalleeLibrary(_Library):
    """Code that only becomes machine code as a part of its callers'."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class Pipeline(Compiler):
    """Compiles a kernel that Python calls."""

    library: type = _Library

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        """Compile into our kind of library."""
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        compiled: Any = super().compile_extra(function)
        if self.library is _Library and not _is_numbers(compiled.signature.return_type):
            raise TypeError(f"Python calls {function.__name__}, so it may return only numbers.")
        return compiled


class _CalleePipeline(Pipeline):
    library = _CalleeLibrary

    def define_pipelines(self) -> Any:
        # Set any earlier, these would make numba compile its NumPy functions a second time.
        self.state.flags.no_compile = self.state.flags.no_cpython_wrapper = True
        return super().define_pipelines()


class Callee(CPUDispatcher):
    """A kernel as other kernels see it. ``existing`` finds it compiled for Python, if it is."""

    def __init__(self, function: Callable[..., Any], existing: Callable[[tuple], Any]) -> None:
        super().__init__(function, {}, dict(OPTIONS), _CalleePipeline)
        self._existing = existing

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Compile for the types of a call, whichever constants it passes."""
        keywords = {name: types.unliteral(kind) for name, kind in keywords.items()}
        return super().get_call_template(tuple(map(types.unliteral, arguments)), keywords)

    def compile(self, signature: Any) -> Any:
        """Compile, unless that was done for Python."""
        if signature not in self.overloads and (compiled := self._existing(signature)):
            self.overloads[signature] = compiled
        return super().compile(signature)

    def add_overload(self, compiled: Any) -> None:
        """Offer it to callers. It has no entry point, so its description serves as the key."""
        key = compiled.fndesc
        self.targetctx.insert_user_function(key, compiled.fndesc, [compiled.library])
        self.overloads[tuple(compiled.signature.args)] = compiled._replace(entry_point=key)


def _is_numbers(kind: Any) -> bool:
    parts: Any = kind if isinstance(kind, types.BaseAnonymousTuple) else [kind]
    return all(isinstance(part, types.Number | types.Boolean | types.NoneType) for part in parts)


def _defined(module: Any) -> list:
    return [function for function in module.functions if not function.is_declaration]


def _count_lines(library: Any) -> int:
    """Return the length of the kernels in a library, without wrappers and numba's own code."""
    functions = _defined(library._get_module_for_linking())
    return sum(str(f).count("\n") for f in functions if f.name.startswith("_ZN9sqrtbench"))
