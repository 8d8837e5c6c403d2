from sqrtbench.plugins import LibrarySolver


class Solver(LibrarySolver):
    """Exact pivoting on working sets: the Lasso's path, or Slope's clusters."""

    name = "homotopy"
    parameters = {"finish": [True]}
