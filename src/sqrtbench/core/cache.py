"""Where compiled kernels, prepared data and reference optima are kept, and how they are written."""

import atexit
import os
import shutil
import tempfile
import threading
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

_stand_ins: dict[Path, Path] = {}
_choosing = threading.RLock()


def chosen_folder() -> Path:
    """Return ``$SQRTBENCH_CACHE``, or else the user's cache folder for sqrtbench."""
    return Path(os.environ.get("SQRTBENCH_CACHE") or platformdirs.user_cache_dir("sqrtbench"))


def cache_folder() -> Path:
    """Return the chosen folder. If it cannot be written, warn once and give a temporary one."""
    folder = chosen_folder()
    if folder not in _stand_ins and is_writable(folder):
        return folder  # Without the lock, which a signal's exception could leave taken.
    with _choosing:
        if folder not in _stand_ins:
            _stand_ins[folder] = _stand_in_for(folder)
            warnings.warn(
                f"sqrtbench cannot write to its cache, {folder}, so what it compiles or prepares "
                "is lost when this process ends. Set SQRTBENCH_CACHE to a folder that it can "
                "write to.",
                stacklevel=2,
            )
        return _stand_ins[folder]


def is_writable(folder: Path) -> bool:
    """Make a folder if need be, and return whether files may be made in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK | os.X_OK)


def _stand_in_for(folder: Path) -> Path:
    """Return a folder that lasts as long as this process, with links to what the other holds."""
    try:
        stand_in = Path(tempfile.mkdtemp(prefix="sqrtbench-cache-"))
    except OSError:
        return folder  # Fits need no cache, and whatever does will name this folder as it fails.
    atexit.register(_remove, stand_in, os.getpid())
    for pattern in ("kernels/*/*.nbc", "references/*.npz", "data/*"):
        with suppress(OSError):
            for path in folder.glob(pattern):
                link = stand_in / path.relative_to(folder)
                link.parent.mkdir(parents=True, exist_ok=True)
                if path.suffix != ".lock":
                    link.symlink_to(path.absolute())
    # Child processes share it, and so do not warn again.
    os.environ["SQRTBENCH_CACHE"] = str(stand_in)
    return stand_in


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # A forked child leaves it to its parent.
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary path, and move what was written there to ``path`` on success."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex[:8]}.{path.name}")
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
