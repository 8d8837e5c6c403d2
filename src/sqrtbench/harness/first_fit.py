"""A script that prints the seconds from importing a solver plugin to its first small fit.

It imports nothing of sqrtbench, so that our own plugins pay for that as peers pay for theirs.
"""

import itertools
import pickle
import sys
import time

import benchopt  # noqa: F401  Every plugin needs it, so it is off the clock.

# Enough work to reach the code that a real fit needs.
ITERATIONS, TOLERANCE = 30, 1e-6


def main() -> None:
    """Read a pickled plugin, its strategy and a problem from standard input."""
    sys.path[:], plugin, strategy, problem = pickle.load(sys.stdin.buffer)
    count = itertools.count()
    settings = {"callback": lambda: next(count) < ITERATIONS, "tolerance": TOLERANCE}
    began = time.perf_counter()
    solver = pickle.loads(plugin)
    solver.set_objective(**problem)
    solver.run(settings.get(strategy, ITERATIONS))
    print(f"\n{time.perf_counter() - began}")


if __name__ == "__main__":
    main()
