from sqrtbench.plugins import LibrarySolver


class Solver(LibrarySolver):
    """What ``sqrtbench.solve`` runs by default."""

    name = "auto"
    parameters = {"finish": [True]}
