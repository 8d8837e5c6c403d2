"""A signal whose handler raises must do so cleanly, wherever it lands."""

import signal
import subprocess
import sys

import pytest
import truth

from sqrtbench import Problem, solve

# In a process of its own, since the fault is a crash.
INTERRUPTED = """
import os, signal, numpy as np
from sqrtbench import Problem, solve, solve_many, solve_path

rng = np.random.default_rng(0)
X = rng.standard_normal((100, 400))
y = X[:, :20].sum(1) + rng.standard_normal(100)
slope = np.linspace(0.12, 0.06, 400)
fits = [
    lambda: solve(Problem(X, y, slope)),
    lambda: solve_path(Problem(X, y, 0.1), np.geomspace(3, 1, 10))[-1],
    lambda: solve_many(X, X[:, :5], 2 * slope, exclude=range(5))[-1],
]
optima = [fit().objective for fit in fits]
signal.signal(signal.SIGALRM, signal.default_int_handler)
for trial in range(150):
    try:
        signal.setitimer(signal.ITIMER_REAL, rng.uniform(1e-4, 1e-2))
        for _ in range(1000):
            fits[trial % 3]()
        raise SystemExit("An interrupt was lost.")
    except KeyboardInterrupt:
        pass
assert np.allclose([fit().objective for fit in fits], optima, rtol=1e-7)
"""


@pytest.mark.skipif(not hasattr(signal, "SIGALRM"), reason="It takes a timer's signal.")
def test_an_interrupt_is_always_keyboard_interrupt_and_the_next_fit_is_right():
    subprocess.run([sys.executable, "-c", INTERRUPTED], check=True)


def test_the_handlers_are_left_as_they_were():
    before = signal.getsignal(signal.SIGINT)
    solve(Problem(*truth.draw(10, 5), 0.1))
    assert signal.getsignal(signal.SIGINT) is before
