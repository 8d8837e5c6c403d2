"""Spreading a product from inside a kernel, where no Python runs.

A product on a working set takes less time than waking a thread does. So while a solver takes its
steps, the pool's free threads wait in `serve`, and watch a board of a few integers. A kernel posts
a function there with `in_parts`, and all claim parts of it. If nobody waits, or another kernel has
the board, it does the whole itself.

numba's own `prange` would bring a second pool, which ends the process if two threads enter it
or, under OpenMP, after a fork.
"""

import ctypes
import os
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import extending
from numba.core import cgutils, types

from sqrtbench.core.jit import compiled_kernel

# A product is shared from this many entries on, which take some tens of microseconds.
SHARED_ENTRIES = 100_000
# A thread leaves after giving way this often with nothing to do, which takes about a millisecond.
_PATIENCE = 3000
# The cells: who waits, whether they may, who has posted, and the system's call that gives way;
# then the function and its arguments; and its parts in all, unclaimed and unfinished.
_HELPERS, _IS_OPEN, _IS_TAKEN, _GIVE_WAY, _CODE, _DATA, _PARTS, _UNCLAIMED, _UNFINISHED = range(9)
_CELLS = np.zeros(9, np.int64)
# Kernels find the board by this name, since machine code with an address in it could not be kept.
_SYMBOL = "sqrtbench_board"
_WORD = ir.IntType(64)
_PART, _WORDS = ir.FunctionType(ir.VoidType(), [_WORD] * 3), (types.int64,) * 3
# numba's annotations count the typing context among the arguments of a call.
intrinsic: Any = extending.intrinsic


def in_parts(function: Callable[..., None], arguments: tuple, n_entries: int) -> None:
    """Call ``function(*arguments, part, n_parts)`` for each part, on the threads that wait.

    The function is a kernel that does not raise, and no two of its parts write to the same place.
    """
    function(*arguments, 0, 1)  # Interpreted code has no helpers.


def open_to_helpers() -> None:
    """Let threads wait at the board."""
    _CELLS[_IS_OPEN] = 1


def dismiss() -> None:
    """Send them back to the pool."""
    _CELLS[_IS_OPEN] = 0


@compiled_kernel
def serve() -> None:
    """Work on whatever is posted, until dismissed or left idle."""
    _add(_HELPERS, 1)
    n_idle = 0
    while n_idle < _PATIENCE and _read(_IS_OPEN):
        n_idle = 0 if _do_a_part() else n_idle + 1
    _add(_HELPERS, -1)


@compiled_kernel
def _post(code: int, data: int, n_entries: int) -> None:
    n_parts = min(_read(_HELPERS) + 1, 2 * n_entries // SHARED_ENTRIES)
    if n_parts < 2 or not _replace(_IS_TAKEN, 0, 1):
        _call(code, data, 0, 1)
        return
    _write(_CODE, code)
    _write(_DATA, data)
    _write(_PARTS, n_parts)
    _write(_UNFINISHED, n_parts)
    _write(_UNCLAIMED, n_parts)
    while _read(_UNFINISHED):
        _do_a_part()
    _write(_IS_TAKEN, 0)


@compiled_kernel
def _do_a_part() -> bool:
    """Claim one and do it, or else give way to any thread that wants this core."""
    n_left = _read(_UNCLAIMED)
    if n_left == 0:
        _call(_read(_GIVE_WAY), 0, 0, 0)
        return False
    # Nothing new is posted while a part is unfinished, so the other cells are read after the claim.
    if _replace(_UNCLAIMED, n_left, n_left - 1):
        _call(_read(_CODE), _read(_DATA), n_left - 1, _read(_PARTS))
        _add(_UNFINISHED, -1)
    return True


@extending.type_callable(in_parts)
def _type_in_parts(context: Any) -> Any:
    return lambda function, arguments, n_entries: types.none


@extending.lower_builtin(in_parts, types.Dispatcher, types.BaseTuple, types.Integer)
def _lower_in_parts(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Put the arguments on the stack, and post a plain function that reads them from there."""
    function, arguments, count = signature.args
    data = cgutils.alloca_once_value(builder, values[1])
    code = ir.Function(builder.module, _PART, builder.module.get_unique_name("part"))
    code.linkage = "internal"
    body = ir.IRBuilder(code.append_basic_block())
    given = cgutils.unpack_tuple(body, body.load(body.inttoptr(code.args[0], data.type)))
    kinds = *arguments, types.int64, types.int64
    _emit_call(context, body, function, kinds, [*given, *code.args[1:]])
    body.ret_void()
    posted = [builder.ptrtoint(code, _WORD), builder.ptrtoint(data, _WORD)]
    posted.append(context.cast(builder, values[2], count, types.int64))
    _emit_call(context, builder, context.typing_context.resolve_value_type(_post), _WORDS, posted)
    return context.get_dummy_value()


def _emit_call(context: Any, builder: Any, kernel: Any, kinds: tuple, values: list) -> None:
    signature = kernel.get_call_type(context.typing_context, kinds, {})
    compiled = kernel.dispatcher.overloads[signature.args]
    context.add_linking_libs([compiled.library])
    context.call_internal_no_propagate(builder, compiled.fndesc, signature, values)


def _cell(builder: Any, place: Any) -> Any:
    module = builder.module
    cells = module.globals.get(_SYMBOL) or ir.GlobalVariable(
        module, ir.ArrayType(_WORD, 0), _SYMBOL
    )
    return builder.gep(cells, [_WORD(0), place])


@intrinsic
def _read(_: Any, place: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_cell(builder, values[0]), "seq_cst", 8)

    return types.int64(types.int64), emit


@intrinsic
def _write(_: Any, place: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("xchg", _cell(builder, values[0]), values[1], "seq_cst")

    return types.int64(types.int64, types.int64), emit


@intrinsic
def _add(_: Any, place: Any, amount: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", _cell(builder, values[0]), values[1], "seq_cst")

    return types.int64(types.int64, types.int64), emit


@intrinsic
def _replace(_: Any, place: Any, old: Any, new: Any) -> Any:
    """Write the new value if the cell holds the old one, and return whether it did."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = builder.cmpxchg(_cell(builder, values[0]), *values[1:], "seq_cst")
        return builder.extract_value(found, 1)

    return types.boolean(*_WORDS), emit


@intrinsic
def _call(_: Any, code: Any, data: Any, part: Any, n_parts: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.call(builder.inttoptr(values[0], _PART.as_pointer()), values[1:])
        return context.get_dummy_value()

    return types.none(types.int64, *_WORDS), emit


def _clear() -> None:
    """Empty the board, as a forked child must: the threads that used it are gone."""
    if sys.platform == "win32":
        give_way = ctypes.windll.kernel32.SwitchToThread
    else:
        give_way = ctypes.CDLL(None).sched_yield
    _CELLS[:] = 0
    _CELLS[_GIVE_WAY] = ctypes.cast(give_way, ctypes.c_void_p).value or 0


_clear()
binding.add_symbol(_SYMBOL, _CELLS.ctypes.data)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_clear)
