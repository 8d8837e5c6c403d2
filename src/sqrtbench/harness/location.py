"""Where the benchopt benchmark is."""

from pathlib import Path


def benchmark_folder() -> Path:
    """Return the folder of objective.py: inside a wheel's package, or the checkout."""
    package = Path(__file__).parents[1]
    bundled = package / "benchmark"
    return bundled if bundled.is_dir() else package.parents[1]
