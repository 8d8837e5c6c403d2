"""Driving a solver plugin in a process of its own, one run at a time.

The gate and the check need this where a curve will not do: to take turns between two
versions, and to watch what a plugin does between calls. Answers are scored on our side.
"""

import math
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from scipy import sparse

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.harness.lanes.child import Child, child_environment
from sqrtbench.harness.lanes.source import Source
from sqrtbench.harness.scoring.scorer import Scorer
from sqrtbench.harness.timing.sampling import Sample, bisection, sweep
from sqrtbench.harness.worker import SETUP_SECONDS

# What a run may take beyond its limit before it is killed; a first run may compile.
_GRACE, _FIRST_GRACE = 2.0, 60.0


class PluginError(Exception):
    """The plugin raised, died or answered nonsense. The message says how."""


class TooSlowError(PluginError):
    """The plugin was killed for running past its limit."""


@dataclass(frozen=True)
class Attempt:
    """What a search for the least effort that solves a case found.

    Attributes
    ----------
    status
        solved, stalled, timeout, skipped or error, at the main tolerance.
    reason
        Why it was skipped, or what went wrong.
    setting
        The least effort that solves it.
    best
        The smallest suboptimality seen.
    result
        What the greatest effort returned.
    """

    status: str
    reason: str = ""
    setting: float | None = None
    best: float = math.inf
    result: dict[str, Any] | None = None


class Probe:
    """A plugin in a fresh process, which is started anew if it has to be killed."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._is_loading: bool
        self._start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.child.close()

    def wait_until_loaded(self) -> None:
        """Raise `PluginError` if the plugin fails to import."""
        if self.child.is_closed:
            self._start()
        if self._is_loading:
            self._is_loading = False
            self._receive(SETUP_SECONDS)

    def ask(self, method: str, *arguments: Any, limit: float = SETUP_SECONDS) -> Any:
        """Return what a method of the server returns."""
        self.wait_until_loaded()
        self.child.send((method, arguments))
        return self._receive(limit + _GRACE)

    def set_problem(self, key: str, scorer: Scorer, warm_up: bool = True) -> dict[str, Any]:
        """Give the plugin a scorer's problem, under a key."""
        problem = scorer.problem
        X = sparse.csc_matrix(problem.X) if sparse.issparse(problem.X) else problem.X
        given = {"X": X, "y": problem.y, "weights": problem.weights}
        given["fit_intercept"] = problem.fit_intercept
        return self.ask("set_problem", key, given, scorer.scales, warm_up)

    def attempt(
        self, key: str, scorer: Scorer, limit: float, aim: float = MAIN_TOLERANCE
    ) -> Attempt:
        """Find the least effort that reaches the main tolerance, and go on as far as ``aim``.

        The settings tried do not depend on the clock, so the same code gets the same one.
        """
        samples: list[Sample] = []
        status, result = "stalled", None
        try:
            about = self.set_problem(key, scorer)
            if about["skip"]:
                return Attempt("skipped", about["skip"])
            strategy = "tolerance" if about["strategy"] == "tolerance" else "iteration"
            setting: float | None = 1
            while setting is not None:
                grace = 0 if samples else _FIRST_GRACE
                seconds, result = self.ask("solve", key, setting, limit=limit + grace)
                if seconds > limit and samples:
                    status = "timeout"
                    break
                samples.append(Sample(setting, seconds, _suboptimality(scorer, result)))
                once = about["strategy"] == "run_once"
                setting = None if once else _next_setting(samples, strategy, aim)
        except TooSlowError:
            status = "timeout"
        except PluginError as error:
            return Attempt("error", str(error))
        best = min((sample.suboptimality for sample in samples), default=math.inf)
        if best > MAIN_TOLERANCE:
            return Attempt(status, best=best, result=result)
        enough = [sample.stop_val for sample in samples if sample.suboptimality <= MAIN_TOLERANCE]
        return Attempt(
            "solved", "", (max if strategy == "tolerance" else min)(enough), best, result
        )

    def _start(self) -> None:
        server = Path(__file__).with_name("probe_server.py")
        environment = child_environment(1) | self.source.environment
        self.child = Child(
            [self.source.python, "-P", str(server)], env=environment, stderr=subprocess.DEVNULL
        )
        self.child.send(("load", (str(self.source.file),)))
        self._is_loading = True

    def _receive(self, seconds: float) -> Any:
        kind, content = self.child.receive(seconds)
        if kind == "late":
            raise TooSlowError(f"it did not return within {seconds:.0f} s")
        if kind != "ok":
            raise PluginError(" ".join(content.split()))
        return content


def _next_setting(samples: list[Sample], strategy: str, aim: float) -> float | None:
    by_effort = [
        s._replace(time=s.stop_val ** (-1 if strategy == "tolerance" else 1)) for s in samples
    ]
    between = bisection(by_effort, strategy, [MAIN_TOLERANCE])
    if between is not None or min(sample.suboptimality for sample in samples) <= aim:
        return between
    return sweep(samples, strategy)


def _suboptimality(scorer: Scorer, result: dict[str, Any]) -> float:
    try:
        found = scorer.score(**result)["suboptimality"]
    except ValueError as error:
        raise PluginError(f"wrong shape: {error}") from None
    if not math.isfinite(found):
        raise PluginError("its result holds NaN or infinity")
    return found
