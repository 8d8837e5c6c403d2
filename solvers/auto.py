from sqrtbench.plugins import LibrarySolver


class Solver(LibrarySolver):
    """The default of sqrtbench.solve, which picks its methods as the problem shows itself."""

    name = "auto"
    parameters = {"finish": [True]}
    # Its choices depend on the tolerance, so it is timed as users call it, with the proof.
    sampling_strategy = "tolerance"
    proves_tolerance = True
