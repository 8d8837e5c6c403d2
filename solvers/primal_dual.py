from sqrtbench.plugins import LibrarySolver


class Solver(LibrarySolver):
    """Chambolle-Pock with restarts, balanced steps and working sets."""

    name = "primal-dual"
