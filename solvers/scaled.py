from sqrtbench.plugins import LibrarySolver


class Solver(LibrarySolver):
    """An ordinary Lasso or Slope and the noise level in turn (Derumigny's Algorithm 2)."""

    name = "scaled"
