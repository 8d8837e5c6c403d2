"""Limits that only a request far beyond any use passes, so that it is refused at once."""

from sqrtbench.core.memory import memory

# A hundred times the usual grid. Every point is certified, and scored at each step of a curve.
MOST_STRENGTHS = 10_000
# Over twice the number of human genes, each regressed on the others.
MOST_RESPONSES = 50_000
# Higher powers of a number in [−1, 1] differ from each other by little more than rounding.
HIGHEST_DEGREE = 100
# Timing noise has long stopped falling by then, and each round starts new processes.
MOST_ROUNDS = 10_000
# More threads, or races at once, than any one machine has cores.
MOST_AT_ONCE = 4096
# A thousand times what any study draws by default.
MOST_DRAWS = 100_000
# The other half is for the copies that the scorer and the solvers make.
_MEMORY_SHARE = 0.5
# A larger count of bytes is shown as this one, since it might not fit in a float.
_MOST_BYTES_SHOWN = 10**100


def require_at_most(what: str, count: int, limit: int) -> None:
    """Raise a ValueError that names the limit, if a count is above it."""
    if count > limit:
        raise ValueError(f"{what} is {count:,}, above the limit of {limit:,}.")


def require_room(what: str, n_bytes: int) -> None:
    """Raise a ValueError that names the limit, if arrays would take over half the memory."""
    limit = _MEMORY_SHARE * memory().total
    if n_bytes > limit:
        gigabytes = min(n_bytes, _MOST_BYTES_SHOWN) / 1e9
        raise ValueError(
            f"{what} would take at least {gigabytes:.3g} GB, above the limit of "
            f"{limit / 1e9:.3g} GB, which is half of the memory here."
        )
