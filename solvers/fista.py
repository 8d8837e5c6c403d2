from sqrtbench.plugins import LibrarySolver


class Solver(LibrarySolver):
    """Accelerated proximal gradient with backtracking, restarts and working sets."""

    name = "fista"
