"""How much memory this process may use: the machine's, or a container's or SLURM job's limit."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# By controller, which is blank in cgroup v2: the limit, the use, and the cache that would yield.
_FILES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}
# Smaller arrays are not worth the time that it takes to ask.
_UNCHECKED_BYTES = 2**27


class Memory(NamedTuple):
    """In bytes, the limit and what is left of it."""

    total: float
    available: float


def memory() -> Memory:
    """Return the tightest of all the limits."""
    import psutil  # Imported late, so that a small fit needs none.

    machine = psutil.virtual_memory()
    limits = [Memory(machine.total, machine.available), *_cgroups(), *_slurm_job()]
    return Memory(min(m.total for m in limits), max(min(m.available for m in limits), 0))


def require_free(n_bytes: int) -> None:
    """Raise a MemoryError if an array cannot fit. The system would allow it, and kill us later."""
    if n_bytes < _UNCHECKED_BYTES:
        return
    import psutil

    # The pages of a mapped file make way, so they do not count.
    own = psutil.Process().memory_info()
    left = memory().total - own.rss + getattr(own, "shared", own.rss)
    if n_bytes > left:
        raise MemoryError(
            f"It needs {n_bytes / 1e9:.3g} GB more, and {left / 1e9:.3g} GB are left."
        )


def _cgroups() -> Iterator[Memory]:
    lines = []
    with contextlib.suppress(OSError):
        lines = _MEMBERSHIP.read_text().splitlines()
    for _, controller, place in (line.split(":", 2) for line in lines):
        if controller not in _FILES:
            continue
        limit_file, use_file, cache_name = _FILES[controller]
        own = Path(place.lstrip("/"))
        for folder in (_CGROUPS / controller / part for part in (own, *own.parents)):
            with contextlib.suppress(OSError, ValueError):  # No limit reads "max".
                limit, used = (int((folder / name).read_text()) for name in (limit_file, use_file))
                counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                yield Memory(limit, limit - used + int(counts.get(cache_name, 0)))


def _slurm_job() -> Iterator[Memory]:
    """Yield the job's allocation, which a cluster may enforce with no cgroup."""
    import psutil

    with contextlib.suppress(ValueError, psutil.Error):
        per_node, per_cpu, cpus = (
            int(os.environ.get(f"SLURM_{name}", "0"))
            for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
        )
        if limit := 2**20 * (per_node or per_cpu * max(cpus, 1)):
            family = [psutil.Process(), *psutil.Process().children(recursive=True)]
            yield Memory(limit, limit - sum(process.memory_info().rss for process in family))
