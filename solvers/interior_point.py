from sqrtbench.plugins import LibrarySolver


class Solver(LibrarySolver):
    """Clarabel on a working set of the dual's constraints."""

    name = "interior-point"
