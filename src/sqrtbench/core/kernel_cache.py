"""Machine code on disk, one file for each kernel and types of arguments.

numba's own cache misses an edit to the kernels that a kernel calls in other files, is not shared
by copies of the source, and raises where it cannot write or a file is damaged. Here each module
has a folder named after its source and that of every sqrtbench module that it imports.
"""

import contextlib
import hashlib
import pickle
import re
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from sqrtbench.core.cache import cache_folder, chosen_folder, is_writable, replacing

_IMPORT = re.compile(rb"^from (sqrtbench[.\w]+) import", re.MULTILINE)


def kernel_folders() -> Iterator[Path]:
    """Yield where to look for machine code. New code goes into the last."""
    config: Any = numba.config
    yield (folder := Path(config.CACHE_DIR or chosen_folder() / "kernels"))
    if not is_writable(folder):
        yield cache_folder() / "kernels"


class KernelCache(NullCache):
    """The files of one kernel, behind the interface of numba's caches."""

    # Why some machine code could not be kept. Only `sqrtbench compile` minds.
    failure: OSError | None = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name, self._digest = function.__qualname__, _source_digest(function.__module__)
        self._module = function.__module__

    def holds(self, signature: tuple, context: Any) -> bool:
        """Return whether there is a file for these types."""
        return self._read(signature, context) is not None

    def load_overload(self, signature: tuple, context: Any) -> Any:
        """Return the compiled function, or None."""
        if (content := self._read(signature, context)) is None:
            return None
        context.refresh()
        return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: tuple, compiled: Any) -> None:
        """Keep a compiled function, if there is room and it holds no address of this process."""
        if compiled.library.has_dynamic_globals:
            return
        content, (*_, folder) = serialize.dumps(compiled._reduce()), kernel_folders()
        path = folder / self._file(signature, compiled.target_context)
        try:
            with replacing(path) as temporary:
                temporary.write_bytes(hashlib.sha256(content).digest() + content)
        except OSError as error:
            KernelCache.failure = error

    def _read(self, signature: tuple, context: Any) -> bytes | None:
        for folder in kernel_folders():
            with contextlib.suppress(OSError):
                stored = (folder / self._file(signature, context)).read_bytes()
                if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                    return stored[32:]
        return None

    def _file(self, signature: tuple, context: Any) -> Path:
        processor, versions = context.codegen().magic_tuple(), (numba.__version__, sys.hexversion)
        # An argument may bring kernels of its own, as a penalty does.
        classes = [kind.instance_class for kind in signature if hasattr(kind, "instance_class")]
        sources = [_source_digest(cls.__module__) for cls in classes]
        key = repr((self._module, [kind.name for kind in signature], sources, processor, versions))
        return Path(self._digest, f"{self._name}-{_short_hash(key.encode())}.nbc")


@cache
def _source_digest(module: str) -> str:
    path = Path(__file__).parents[2].joinpath(*module.split("."))
    source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
    imported = "".join(_source_digest(name.decode()) for name in _IMPORT.findall(source))
    return _short_hash(source + imported.encode())


def _short_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
