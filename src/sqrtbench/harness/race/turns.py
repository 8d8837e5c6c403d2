"""Replaying traced solves in turns. It is the only source of times that are compared.

Entries take turns in shuffled order on one core, so a slow spell of the machine falls on all
alike. Nothing is scored, and no other worker runs, while a clock does.
"""

import contextlib
import math
import random
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sqrtbench.harness.processes.cores import each, sharing_a_core, usable_cores
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.processes.worker import PluginError, TooSlowError, Worker
from sqrtbench.harness.race.noise import level
from sqrtbench.harness.race.sampling import a_little_more
from sqrtbench.harness.race.trace import timed_out
from sqrtbench.harness.race.tracer import FIRST_GRACE, score
from sqrtbench.harness.worker.arrays import unpack

# A coarse clock can read zero, which has no logarithm.
SHORTEST_TIME = 1e-9
# What a turn costs at least: a worker repeats a short solve for about this long.
SHORTEST_TURN = 0.006
# A process's first solve does not count if it takes this many times the expected.
_SUSPECT = 1.5
# A replay that misses its tolerance is given a little more work, up to this many times.
_MOST_RAISES = 8
# The trace met the limit, so a replay is stopped only at this many times it, and a second.
_LENIENCY = 2


@dataclass(eq=False)
class Entry:
    """A worker's solve that is to be timed.

    Attributes
    ----------
    worker, shared, stop_val
        Who runs what.
    tolerance
        The suboptimality that each answer must have; None if they are not to be scored.
    expected
        About how many seconds it takes.
    turns
        How often to time it.
    """

    worker: Worker
    shared: SharedProblem
    stop_val: float
    tolerance: float | None
    expected: float
    turns: int = 1


@dataclass
class Reading:
    """What one round found for an entry.

    Attributes
    ----------
    seconds
        Its time, at the speed of the median turn; None if it failed.
    stop_val, turns
        What was run in the end, and how often.
    scores
        Those of its worst answer.
    failure
        The status and the reason, if it crashed, overran or kept missing its tolerance.
    """

    seconds: float | None
    stop_val: float
    turns: int = 0
    scores: dict[str, float] = field(default_factory=dict)
    failure: tuple[str, str] | None = None


def turns_within(seconds: float, expected: float, fewest: int, most: int) -> int:
    """Return how many turns of a solve fit into a time."""
    return min(max(int(seconds / max(expected, SHORTEST_TURN)), fewest), most)


def get_ready(entries: Iterable[Entry], first: Callable[[Worker], None] = lambda _: None) -> None:
    """Start the workers and give them their problems, on every core. Failures wait for the race.

    ``first`` is given each worker that has yet to start.
    """
    problems: dict[Worker, list[SharedProblem]] = defaultdict(list)
    for entry in entries:
        problems[entry.worker].append(entry.shared)

    def prepare(worker: Worker) -> None:
        with contextlib.suppress(PluginError):
            if worker.pid is None:
                first(worker)
            for shared in problems[worker]:
                worker.set_problem(shared)

    threads = max((worker.workplace.threads for worker in problems), default=1)
    each(prepare, sorted(problems, key=lambda worker: worker.source.file), usable_cores(threads))


def take_turns(entries: list[Entry], limit: float) -> list[Reading]:
    """Time entries against each other, and return a reading for each."""
    runners = [_Runner(entry, limit) for entry in entries]
    n_turns = max(entry.turns for entry in entries)
    turns: list[list[_Runner]] = [[] for _ in range(n_turns)]
    shuffler = random.SystemRandom()
    for runner in runners:
        for turn in shuffler.sample(turns, runner.entry.turns):
            turn.append(runner)
    with sharing_a_core({entry.worker for entry in entries}):
        for number, turn in enumerate(turns):
            shuffler.shuffle(turn)
            for runner in turn:
                runner.take_turn(number)
    logs = np.array([[r.logs.get(turn, np.nan) for r in runners] for turn in range(n_turns)])
    for runner, column in zip(runners, level(logs).T, strict=True):
        if runner.logs:
            runner.reading.seconds = math.exp(np.nanmedian(column))
            runner.reading.turns = len(runner.logs)
    return [runner.reading for runner in runners]


class _Runner:
    """An entry during one race."""

    def __init__(self, entry: Entry, limit: float) -> None:
        self.entry, self.limit = entry, limit
        self.reading = Reading(None, entry.stop_val)
        self.logs: dict[int, float] = {}
        self._raises, self._is_warm = 0, False
        self._last_scored: tuple[dict, dict[str, float]] = {}, {}

    def take_turn(self, turn: int) -> None:
        if self.reading.failure:
            return
        try:
            seconds = self._replay_until_it_succeeds()
            self.logs[turn] = math.log(max(seconds, SHORTEST_TIME))
        except PluginError as error:
            failure = "error", f"it failed when run again: {error}"
            self.reading.failure = (
                timed_out(self.limit) if isinstance(error, TooSlowError) else failure
            )
            self.reading.scores, self.logs = {}, {}

    def _replay_until_it_succeeds(self) -> float:
        entry, reading = self.entry, self.reading
        about = entry.worker.set_problem(entry.shared)
        if about["skip"]:
            raise PluginError(f"it skipped the case, as {about['skip']}")
        while True:
            seconds, worst = self._replay()
            if not self._is_warm:
                self._is_warm = True
                if seconds > _SUSPECT * entry.expected:
                    seconds, second = self._replay()
                    worst = max(worst, second, key=_badness)
            if entry.tolerance is None or _badness(worst) <= entry.tolerance:
                reading.scores = max(reading.scores, worst, key=_badness)
                return seconds
            self.logs = {}
            if self._raises == _MOST_RAISES or about["strategy"] == "run_once":
                reached = worst["objective_suboptimality"]
                reason = f"it reached the tolerance once, but only {reached:.0e} when run again"
                reading.scores, reading.failure = worst, ("stalled", reason)
                return seconds
            self._raises += 1
            reading.stop_val, reading.scores = (
                a_little_more(reading.stop_val, about["strategy"]),
                {},
            )

    def _replay(self) -> tuple[float, dict[str, float]]:
        entry, limit = self.entry, _LENIENCY * self.limit + (1 if self._is_warm else FIRST_GRACE)
        seconds, answers = entry.worker.ask(
            "replay", entry.shared.key, self.reading.stop_val, limit, limit=limit
        )
        scores = [] if entry.tolerance is None else [self._score(answer) for answer in answers]
        return seconds, max(scores, key=_badness, default={})

    def _score(self, answer: dict) -> dict[str, float]:
        if answer != self._last_scored[0]:
            self._last_scored = answer, score(self.entry.shared, unpack(answer), with_gap=False)
        return self._last_scored[1]


def _badness(scores: dict[str, Any]) -> float:
    found = scores.get("objective_suboptimality", -math.inf)
    return math.inf if math.isnan(found) else found
