"""Where compiled kernels, prepared data and reference optima are kept, and how they are written."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """Return ``$SQRTBENCH_CACHE``, or else the user's cache folder for sqrtbench."""
    return Path(os.environ.get("SQRTBENCH_CACHE") or platformdirs.user_cache_dir("sqrtbench"))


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
