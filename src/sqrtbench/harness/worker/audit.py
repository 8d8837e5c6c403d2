"""Finding out whether a plugin keeps work from its warm-up, or from one run for the next.

The first test needs no clock. The data are swapped in place while the method runs, and swapped
back: a plugin that kept only references then gives its usual answer. The second is for work
that is remembered by the data's content, and compares seen and unseen data. A busy machine can
make seen data look faster, so that counts only if they also skip code, or get a better answer.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from statistics import median
from typing import Any

import numpy as np

from .arrays import stored_parts
from .clock import TimeIsUp
from .driver import Driver, Solve
from .metering import code_run
from .synthetic import synthetic

_SHAPE = 400, 120
# Little work, so that what is done before the first step is much of a solve.
_STEPS, _TOLERANCE = 5, 1e-3
# The shortest run and a long one, in steps and as a tolerance.
_EXTREMES = (1, 100), (0.5, 1e-8)
# So far from the real data that not even a step size carries over.
_OTHER_SCALE = 1 / 30
# Answers differ if they are this many times a randomised solver's scatter, and this share, apart.
_SCATTERS, _LEAST_SHARE = 10, 0.01
# Seen data are suspect if their times in so many tries are this many times, and seconds, shorter.
_TRIES, _SPEED_UP, _LEAST_SECONDS = 10, 1.5, 1e-4
# A randomised solver may skip code on seen data by chance, but hardly in each of so many tries.
_TRACED_TRIES = 5

# A method whose work may be kept, and whether that work outlives `set_objective`.
Suspect = tuple[str, bool]


class Audit:
    """Tests a plugin on a made-up problem.

    Parameters
    ----------
    new_driver : callable
        Returns a driver for a problem.
    limit : float
        The seconds that a solve may take.
    beat : callable
        Is called before each solve, as a sign of life.
    """

    def __init__(
        self, new_driver: Callable[[dict], Driver], limit: float, beat: Callable[[], None]
    ) -> None:
        self.new_driver, self.limit, self.beat = new_driver, limit, beat
        self._unseen_seeds = itertools.count(2)
        self._twins = self._make_twins()
        self._is_in_doubt = False

    def findings(self) -> dict[str, Any] | None:
        """Return what was found; None if the plugin skips each problem.

        ``keeps`` lists the methods whose work is kept, ``from_scratch`` says whether it outlives
        ``set_objective``, and ``chargeable`` whether a new instance is rid of it.
        ``is_in_doubt`` says that times alone point to more, and ``runs_in_set_up`` that its
        ``set_objective`` calls ``run``.
        """
        for self.kind in itertools.product((False, True), repeat=2):
            driver = self.new_driver(self._problem())
            if driver.prepare() is None:
                break
        else:
            return None
        first, again = (self._solve(driver, set_up=False) for _ in range(2))
        self.usual, self.is_quick = first.answer["coef"], first.seconds < self.limit / 10
        others = again.answer["coef"], self._fresh_answer()
        scatter = max(np.linalg.norm(self.usual - other) for other in others)
        if not np.isfinite(scatter):
            return None
        compilations = driver.clock.compilations
        self.margin = _LEAST_SHARE * np.linalg.norm(self.usual) + _SCATTERS * scatter
        methods = ["warm_up", "run"] if driver.plugin.defines("warm_up") else ["run"]
        kept = {(m, set_up) for m in methods for set_up in (False, True) if self._leaks(m, set_up)}
        if scatter:  # It is randomised, or else it goes on from its last answer.
            kept |= {("run", set_up) for set_up in (False, True) if self._goes_on(set_up)}
        with contextlib.suppress(Exception):
            for _ in range(3 if driver.clock.compilations > compilations else 0):
                self._solve(driver)
        if driver.recompiles:  # Its kernels may hold the data, and its times hold their making.
            kept = {(method, set_up) for method, set_up in kept if set_up}
        else:
            suspects = {("run", True), *((method, False) for method in methods)}
            kept |= {
                suspect for suspect in sorted(suspects - kept) if self._remembers(driver, suspect)
            }
        driver.from_scratch = any(set_up for _, set_up in kept)
        outlives_its_instance = driver.from_scratch and (
            self._goes_on(True, from_scratch=True) or self._remembers(driver, ("run", True))
        )
        return {
            "keeps": [method for method in methods if any(method == m for m, _ in kept)],
            "from_scratch": driver.from_scratch,
            "chargeable": not outlives_its_instance,
            "is_in_doubt": self._is_in_doubt,
            "runs_in_set_up": self._runs_in_set_up(),
        }

    def _problem(self, seed: int = 0) -> dict[str, Any]:
        is_sparse, is_slope = self.kind
        return synthetic(_SHAPE, is_slope, is_sparse, seed)

    def _solve(self, driver: Driver, set_up: bool = True, stop_val: float | None = None) -> Solve:
        self.beat()
        stop_val = stop_val or (_TOLERANCE if driver.strategy == "tolerance" else _STEPS)
        return driver.solve(stop_val, self.limit, set_up=set_up)

    def _fresh_answer(self) -> Any:
        driver = self.new_driver(self._problem())
        driver.prepare()
        return self._solve(driver, set_up=False).answer["coef"]

    def _runs_in_set_up(self) -> bool:
        driver = self.new_driver(self._problem())
        run, calls = driver.solver.run, []

        def noted_run(*arguments: Any, **named: Any) -> Any:
            calls.append(arguments)
            return run(*arguments, **named)

        driver.solver.run = noted_run
        self.beat()
        driver.prepare(warm_up=False)
        return bool(calls)

    def _goes_on(self, set_up: bool, from_scratch: bool = False) -> bool:
        """Return whether its shortest run does better once a long run has gone before."""
        driver = self.new_driver(self._problem(seed=next(self._unseen_seeds)))
        driver.from_scratch = from_scratch
        driver.prepare()
        least, most = _EXTREMES[driver.strategy == "tolerance"]
        before, far, after = (
            self._solve(driver, set_up, stop_val).answer["coef"]
            for stop_val in (least, most, least)
        )
        distance = np.linalg.norm(before - far) - 1e-6 * np.linalg.norm(far)
        return bool(np.linalg.norm(after - far) < distance / 100)

    def _leaks(self, method: str, set_up: bool) -> bool:
        """Return whether calling a method on other data changes the next answer."""
        driver = self.new_driver(self._problem())
        driver.prepare(warm_up=False)
        if method == "run":
            driver.solver.warm_up()
        other = self._problem(seed=1)
        other["X"] *= _OTHER_SCALE
        other["weights"] *= _OTHER_SCALE
        with _swapped(driver, other), contextlib.suppress(Exception, TimeIsUp):
            if set_up:
                driver.prepare(warm_up=False)
            self.beat()
            driver.solver.warm_up() if method == "warm_up" else self._solve(driver, set_up=False)
        try:
            answer = self._solve(driver, set_up).answer["coef"]
            return not np.linalg.norm(answer - self.usual) <= self.margin
        except Exception:
            return True
        except TimeIsUp:
            self._is_in_doubt |= self.is_quick
            return False

    def _remembers(self, driver: Driver, suspect: Suspect) -> bool:
        """Return whether data that a method has seen take less time, and provably less work."""
        method, set_up = suspect
        try:
            if not self._is_faster(driver, suspect):
                return False
        except Exception:  # It needs its warm-up, which the first test has shown.
            return False
        with contextlib.suppress(Exception, TimeIsUp):
            if self._skips_code(driver, suspect):
                return True
            if method == "run" and self._goes_on(set_up, driver.from_scratch):
                return True
        self._is_in_doubt = True
        return False

    def _is_faster(self, driver: Driver, suspect: Suspect) -> bool:
        times: list[tuple[float, float]] = []
        for _ in range(_TRIES):
            times.append(self._unseen_and_seen(driver, suspect, lambda solve: solve().seconds))
            if not _is_speed_up(times, min):
                return False
        # One lucky solve can hold the best time; kept work speeds up most of them.
        return _is_speed_up(times, median)

    def _skips_code(self, driver: Driver, suspect: Suspect) -> bool:
        """Return whether some Python code always runs on unseen data, and never on seen."""
        tries = [self._unseen_and_seen(driver, suspect, code_run) for _ in range(_TRACED_TRIES)]
        return bool(set.intersection(*(unseen - seen for unseen, seen in tries)))

    def _unseen_and_seen(
        self, driver: Driver, suspect: Suspect, measure: Callable[[Callable[[], Solve]], Any]
    ) -> tuple[Any, Any]:
        """Return the measures of a solve of new data, and of one of data that a method has seen."""
        method, set_up = suspect

        def solve() -> Solve:
            return self._solve(driver, set_up)

        driver.problem = next(self._twins)
        if not set_up:
            self.beat()
            driver.prepare(warm_up=False)
        unseen = measure(solve)
        if method == "warm_up":
            driver.problem = next(self._twins)
            self.beat()
            driver.prepare()
        return unseen, measure(solve)

    def _make_twins(self) -> Iterator[dict[str, Any]]:
        """Yield problems that take the same work, but share neither bytes nor the last answer."""
        problem, rng = self._problem(), np.random.default_rng()
        for sign in itertools.cycle((-1, 1)):
            rows = rng.permutation(_SHAPE[0])
            X = problem["X"][rows]
            X = np.asfortranarray(X) if isinstance(X, np.ndarray) else X.sorted_indices()
            yield problem | {"X": X, "y": sign * problem["y"][rows]}


def _is_speed_up(times: list[tuple[float, float]], pick: Callable) -> bool:
    unseen, seen = map(pick, zip(*times, strict=True))
    return unseen > max(_SPEED_UP * seen, seen + _LEAST_SECONDS)


@contextlib.contextmanager
def _swapped(driver: Driver, other: dict[str, Any]) -> Iterator[None]:
    """Put another problem's numbers into the arrays that a driver and its solver hold."""

    def values(problem: dict[str, Any]) -> list[Any]:
        return [stored_parts(problem["X"])[0], problem["y"], problem["weights"]]

    def write(sources: list[Any]) -> None:
        for holder in (driver.problem, driver.given):
            for target, source in zip(values(holder), sources, strict=True):
                target[...] = source

    saved = [array.copy() for array in values(driver.problem)]
    write(values(other))
    yield
    write(saved)
