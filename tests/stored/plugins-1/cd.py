from sqrtbench.harness.plugins import LibrarySolver


class Solver(LibrarySolver):
    """Coordinate descent with working sets and Anderson extrapolation; clusters for Slope."""

    name = "cd"
