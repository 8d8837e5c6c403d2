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


# A profiler hears of the places where Python runs handlers: as a function starts, and after a call
# into C. So its exception stands for a signal at each of them in turn, however brief.
AT_EVERY_PLACE = """
import faulthandler, itertools, sys, threading, time, numpy as np
from threadpoolctl import threadpool_limits
from sqrtbench.core.products import multiply_rows
from sqrtbench.core.threads import board, limit, pool

limit.n_cores = lambda: 2
threadpool_limits(2)
matrix, together = np.ones((600, 600)), threading.Barrier(2)

def work():
    with pool.using_threads():
        pool.each(time.sleep, [0.002, 0.002], 1e-4)
        pool.before_a_step(matrix.size)

def is_interrupted_at(place):
    places = itertools.count()
    def interrupt(frame, event, _):
        if event in ("call", "c_return") and next(places) == place:
            raise KeyboardInterrupt
    try:
        sys.setprofile(interrupt)
        work()
        sys.setprofile(None)
    except KeyboardInterrupt:
        return True
    return False

def use_both_threads():
    with pool.using_threads():
        pool.each(lambda _: together.wait(), range(2))
        board._CELLS[board._PARTS] = 0
        while board._CELLS[board._PARTS] < 2:
            pool.before_a_step(matrix.size)
            multiply_rows(matrix, np.ones(600), np.empty(600))

use_both_threads()
for place in itertools.count():
    faulthandler.dump_traceback_later(120, exit=True)
    if not is_interrupted_at(place):
        break
    assert pool.n_threads() == 1 and set(limit._counts("blas")) == {2}, place
    use_both_threads()
assert place > 50
"""


def test_no_place_for_a_signal_leaves_a_lock_taken_or_a_thread_unused():
    subprocess.run([sys.executable, "-c", AT_EVERY_PLACE], check=True)


def test_python_may_not_call_a_kernel_that_returns_an_array(monkeypatch):
    for name, value in ALWAYS_COMPILE.items():
        monkeypatch.setenv(name, value)
    for _ in range(2):
        with pytest.raises(TypeError, match="only numbers"):
            times(2.0, np.ones(3))
