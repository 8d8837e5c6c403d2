from sqrtbench.plugins import LibrarySolver


class Solver(LibrarySolver):
    """ADMM with one small factorisation, adaptive steps, restarts and working sets."""

    name = "admm"
