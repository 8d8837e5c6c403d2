"""The accuracies that solvers are timed to."""

TOLERANCES = (1e-3, 1e-6, 1e-9)
# The one that rankings lead with.
MAIN_TOLERANCE = 1e-6
