"""Where compiled kernels and reference optima are kept."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """Return ``$SQRTBENCH_CACHE``, or else the user's cache folder for sqrtbench."""
    return Path(os.environ.get("SQRTBENCH_CACHE") or platformdirs.user_cache_dir("sqrtbench"))
