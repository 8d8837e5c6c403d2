"""The decorator that compiles hot loops and caches them on disk.

numba notices an edit to a kernel's own file, but not to the kernels it calls in other
files, and would go on running the old machine code. So each module gets a cache folder
named after its source and that of every sqrtbench module it imports.
"""

import contextlib
import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from sqrtbench.core.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums lets loops vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz"}
_IMPORT = re.compile(rb"^from (sqrtbench[.\w]+) import", re.MULTILINE)


@cache
def _source_digest(module: str) -> str:
    path = Path(__file__).parents[2].joinpath(*module.split("."))
    source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
    digest = hashlib.sha256(source)
    for imported in _IMPORT.findall(source):
        digest.update(_source_digest(imported.decode()).encode())
    return digest.hexdigest()[:16]


def kernel(function: Function) -> Function:
    """Compile a function of this package at its first call, and cache it on disk."""
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    root = Path(users_folder) if users_folder else cache_folder() / "kernels"
    folder = root / _source_digest(function.__module__)
    config.CACHE_DIR = str(folder)
    try:
        options = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}
        compile_ = numba.njit(cache=True, nogil=True, **options)
        dispatcher = compile_(function)
    finally:
        config.CACHE_DIR = users_folder
    # If numba's insides have moved, or it found the folder unusable, its own cache will do.
    with contextlib.suppress(AttributeError, TypeError):
        if folder.is_dir():
            _mend_cache(dispatcher, folder)
    return cast(Function, dispatcher)


def _mend_cache(dispatcher: Any, folder: Path) -> None:
    """Change three habits of numba's cache. This is the one use of its private parts.

    It keeps a cache per copy of the source, so each gate would compile again. It raises on a
    damaged file or a full disk. And two writers can give one file name to different code.
    """
    disk = dispatcher._cache
    load, save = disk.load_overload, disk.save_overload
    disk._cache_file = type(disk._cache_file)(str(folder), disk._impl.filename_base, None)

    def load_or_forget(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except Exception:  # Unpickling damaged bytes can raise anything.
            with contextlib.suppress(OSError):
                disk.flush()
            return None

    def save_if_possible(*arguments: Any) -> None:
        from filelock import FileLock

        with contextlib.suppress(Exception), FileLock(folder / ".lock", timeout=5):
            save(*arguments)

    disk.load_overload, disk.save_overload = load_or_forget, save_if_possible
