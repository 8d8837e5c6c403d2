from sqrtbench.plugins import LibrarySolver


class Solver(LibrarySolver):
    """The default of sqrtbench.solve, which picks its methods as the problem shows itself."""

    name = "auto"
    parameters = {"finish": [True]}
