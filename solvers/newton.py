from sqrtbench.plugins import LibrarySolver


class Solver(LibrarySolver):
    """A semismooth Newton proximal method on working sets, with the exact finish."""

    name = "newton"
    parameters = {"finish": [True]}
