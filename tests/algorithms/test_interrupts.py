"""A signal whose handler raises must do so cleanly, wherever it lands."""

import signal
import subprocess
import sys

import numpy as np
import pytest

from sqrtbench.algorithms.registry import SOLVERS
from sqrtbench.algorithms.workspace.vectors import times
from sqrtbench.core.jit import ALWAYS_COMPILE

# In a process of its own, since the fault is a crash.
INTERRUPTED = """
import signal, sys, numpy as np
from functools import partial
from sqrtbench import Problem, solve, solve_many, solve_path

rng = np.random.default_rng(0)
X = rng.standard_normal((100, 400))
y = X[:, :20].sum(1) + rng.standard_normal(100)
slope = np.linspace(0.12, 0.06, 400)
fits = [
    lambda: solve(Problem(X, y, slope)),
    lambda: solve_path(Problem(X, y, 0.1), np.geomspace(3, 1, 10))[-1],
    lambda: solve_many(X, X[:, :5], 2 * slope, exclude=range(5))[-1],
    *(partial(solve, Problem(X, y, 2 * slope), name, 1e-9, finish=True) for name in sys.argv[3:]),
]
optima = [fit().objective for fit in fits]
class GivenUp(BaseException):
    pass

def give_up(*_):
    raise GivenUp

number, timer = getattr(signal, sys.argv[1]), getattr(signal, sys.argv[2])
signal.signal(number, give_up)
for trial in range(200):
    try:
        signal.setitimer(timer, rng.uniform(1e-4, 1e-2))
        for _ in range(1000):
            fits[trial % len(fits)]()
        raise SystemExit("An interrupt was lost.")
    except GivenUp:
        pass
assert np.allclose([fit().objective for fit in fits], optima, rtol=1e-7)
"""


@pytest.mark.skipif(not hasattr(signal, "SIGALRM"), reason="It takes a timer's signal.")
@pytest.mark.parametrize("names", [("SIGALRM", "ITIMER_REAL"), ("SIGVTALRM", "ITIMER_VIRTUAL")])
def test_each_signal_gives_its_handlers_exception_and_the_next_fit_is_right(names):
    solvers = sorted(set(SOLVERS) - {"auto", "interior-point"})
    subprocess.run([sys.executable, "-c", INTERRUPTED, *names, *solvers], check=True)


def test_python_may_not_call_a_kernel_that_returns_an_array(monkeypatch):
    for name, value in ALWAYS_COMPILE.items():
        monkeypatch.setenv(name, value)
    for _ in range(2):
        with pytest.raises(TypeError, match="only numbers"):
            times(2.0, np.ones(3))
