"""The one working-set loop, for every solver, over a batch of problems on one X.

A batch is a list of paths, and a path is one response at one or more strengths. So a single solve
is one path of one member, `solve_path` is one path of many, and `solve_many` is many paths of one.
Each turn chooses columns for each path, runs its method on its next members, and then checks all
the points found by one product with X.
"""

import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager

from sqrtbench.algorithms.check import check, most_at_once
from sqrtbench.algorithms.methods.method import STEP_ENTRIES
from sqrtbench.algorithms.path import Path, Trial
from sqrtbench.algorithms.progress import Progress
from sqrtbench.algorithms.working_set import choose_columns, lacks_columns, take_up_columns
from sqrtbench.algorithms.workspace.subproblem import Form, Step, Subproblem
from sqrtbench.core.certificate import Certificate
from sqrtbench.core.threads.pool import before_a_step, each, n_threads

# A turn takes paths until their working sets have this many entries for each thread, 32 MB.
_TURN_ENTRIES = 4_000_000
# Paths run side by side once their steps take this long on average. Shorter ones are mostly
# Python, which runs on one thread at a time. Who runs a path changes none of its steps.
_HEAVY_STEP = 3e-4
# The first steps meet cold caches, so this much of their time does not count.
_WARMING_UP = 1e-3
# A turn shrinks the gap to this share, or to its square if that is less.
_GAP_SHARE = 0.3
# Where columns are unlikely to be missing it goes on to this share. Rounded columns are right only
# to that one.
_SETTLED_SHARE, _ROUNDED_SHARE = 1e-7, 2e-4
# It stops at this share of the tolerance, since a step's gap and a certificate's differ a little.
_MARGIN = 0.7
# If those gaps differ by over this factor, columns are missing or a Gram matrix lacks the digits.
_TOLERATED_EXCESS = 1.5
# A slow method is checked anyway after this many steps; or later, so that the checks take only
# about that share of its time.
_STEPS_PER_TURN, _CHECK_SHARE = 12, 0.25
# Until the gap halves, each working set is this much larger than the last, so they cannot cycle.
_GROWTH = 1.15


def iterate(paths: list[Path]) -> Iterator[Step]:
    """Solve some paths, which leave the list once they are done; yield steps on the way.

    Paths that run side by side on threads yield none.
    """
    is_heavy, seconds, n_steps = False, 0.0, 0
    while turn := _next_turn(paths):
        with _naming_the_working_set(turn):
            turn[0].problem.design.hold(path.columns for path in paths)
            runs: list[list[Trial]] = []
            while len(runs) < len(turn) and not (is_heavy and len(turn) > len(runs) + 1):
                path, began = turn[len(runs)], time.perf_counter()
                progress = path.pending[0][0]
                n_before = progress.n_steps
                runs.append((yield from _run(path)))
                seconds += time.perf_counter() - began
                n_steps += progress.n_steps - n_before + 1
                is_heavy = n_threads() > 1 and seconds - _WARMING_UP > _HEAVY_STEP * n_steps
            runs += each(_run_to_end, turn[len(runs) :])
            trials = [trial for run in runs for trial in run]
            for trial, found in zip(trials, check(trials), strict=True):
                _review(trial, found)
        for run in runs:
            run[0].path.adapt_window(len(run))


def _next_turn(paths: list[Path]) -> list[Path]:
    """Drop the paths that are done; return those that run next, with their columns chosen."""
    paths[:] = [path for path in paths if path.has_work()]
    n_entries = 0.0
    for count, path in enumerate(paths, 1):
        if path.lacks_columns and not path.holds_all:
            choose_columns(path)
        n_entries += path.n_entries
        if n_entries > _TURN_ENTRIES * n_threads() and count % n_threads() == 0:
            return paths[:count]
    return paths[:]


@contextmanager
def _naming_the_working_set(turn: list[Path]) -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        size, n_rows = max(len(path.columns) for path in turn), len(turn[0].problem.y)
        raise MemoryError(
            f"The working set has grown to {size:,} columns of {n_rows:,} rows, and outgrown the "
            f"memory. Use larger weights, which keep fewer columns, or more memory. {error}"
        ) from None


def _run_to_end(path: Path) -> list[Trial]:
    steps = _run(path)
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


def _run(path: Path) -> Generator[Step, None, list[Trial]]:
    """Run a path's method on its next members, each from the last one's point."""
    space = take_up_columns(path)
    first, found = path.pending[0]
    path.pending = []
    sub = Subproblem(
        space, first.member, path.response_correlations, path.trusts_gram, len(path.waiting)
    )
    share = _SETTLED_SHARE
    # The last strength's point is near, so a path that has one need not feel its way.
    is_near = len(path.waiting) > 1 and found.gap < _GAP_SHARE
    if not (path.holds_all or is_near):
        share = min(_GAP_SHARE, found.gap)
    trials = [(yield from _improve(path, first, sub.lower(found.point), found.gap, share))]

    if not path.lacks_columns:
        return trials  # Its method is behind, and has to be left to go on or to end.
    window = most_at_once(path.problem)
    if not path.holds_all:
        window = min(path.window, window)
    for progress in path.waiting[1:window]:
        last = trials[-1].step
        if not _may_go_on(last, progress.limits.tol) or progress.limits.is_over():
            break
        path.paused = None
        if (coef := path.method.follow(last, progress.member.scale)) is not None:
            trials.append(Trial(path, progress, last, coef, has_ended=False))
            continue
        start = last.sub.at(progress.member).rescore(last)
        trials.append((yield from _improve(path, progress, start, start.gap, 0.0)))
        path.paused = None
    return trials


def _may_go_on(last: Step, tol: float) -> bool:
    """Return whether to solve for the next strength before the last is checked."""
    # Without a residual the solution has stopped moving, so its certificate serves what follows.
    has_residual = last.length >= tol * last.value
    return last.gap <= tol and has_residual and last.sub.form is not Form.ROUNDED


def _improve(
    path: Path, progress: Progress, step: Step, gap: float, share: float
) -> Generator[Step, None, Trial]:
    """Take steps for a member until a gap has shrunk to some share, or a check is due anyway."""
    goal = max(share * gap, _MARGIN * progress.limits.tol)
    space = step.sub.space
    steps_per_pass = space.design.size / max(STEP_ENTRIES, space.n_entries)
    n_allowed = max(_STEPS_PER_TURN, _CHECK_SHARE * progress.n_steps, steps_per_pass / _CHECK_SHARE)
    path.paused = path.paused or path.method.steps(step)
    before_a_step(len(step.coef) ** 2)
    for count, step in enumerate(path.paused, 1):
        progress.n_steps += 1
        yield step
        if (
            step.gap <= goal
            or (step.sub.form is Form.ROUNDED and step.gap <= _ROUNDED_SHARE * gap)
            or (step.wants_pass and not path.holds_all)
            or count >= n_allowed
            or progress.limits.is_over()
        ):
            return Trial(path, progress, step, step.coef, has_ended=False)
        before_a_step(step.sub.block.starts[-1])
    return Trial(path, progress, step, step.coef, has_ended=True)


def _review(trial: Trial, found: Certificate) -> None:
    """Retire a member that a check shows to be done, or keep it for the next turn."""
    path, progress = trial.path, trial.progress
    has_halved = progress.record(found, trial.step.method, len(trial.step.coef))
    if not path.pending and not progress.is_done():
        _diagnose(trial, found, has_halved)
    if progress.is_done():
        path.retire(progress)
    else:
        path.pending.append((progress, found))


def _diagnose(trial: Trial, found: Certificate, has_halved: bool) -> None:
    """Find what holds a member up: missing columns, too few digits, or its method."""
    path, progress, step, _, has_ended = trial
    is_worse = found.gap > _TOLERATED_EXCESS * step.gap
    path.lacks_columns = (is_worse or step.wants_pass or has_ended) and lacks_columns(path, found)
    if path.lacks_columns:
        path.least_columns = 0 if has_halved else int(_GROWTH * len(step.coef)) + 1
        path.paused = None
    elif step.sub.form is Form.COLUMNS:
        progress.is_stuck = has_ended
    elif step.sub.form is Form.ROUNDED:
        path.paused = None  # They are to measure from the point that was just certified.
    elif is_worse or has_ended:
        path.trusts_gram, path.paused = False, None
