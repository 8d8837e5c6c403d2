"""Showing progress: a bar on a terminal, and a few plain lines elsewhere."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

from numba.core import event
from tqdm import tqdm

from sqrtbench.cli.printing import say
from sqrtbench.core.jit import announced
from sqrtbench.core.watch import Watch
from sqrtbench.evidence.markup import printable
from sqrtbench.harness.progress import Progress

_TICK_SECONDS = 0.5
# A fit that ends sooner than this shows nothing.
_QUICK_FIT_SECONDS = 1.5
# No time is foretold from less of the work than this.
_LEAST_SHARE = 0.04
# A plain line comes after this share of the work and so many seconds, or else after this long.
_LINE_SHARE, _LINE_SECONDS, _LONGEST_SILENCE = 0.2, 5, 600


@contextlib.contextmanager
def showing_progress(
    bar: bool = True, err: bool = False, quiet: bool = False, watch: Watch | None = None
) -> Iterator[Progress]:
    """Give a `Progress`, and show it on standard error meanwhile.

    Without ``bar`` it only says when it compiles. With ``err`` its notes go to standard error too,
    and with ``quiet`` nothing is written but a terminal's bar. With ``watch`` a terminal shows
    the state of a fit.
    """
    progress = Progress()
    display: _Display = _Lines(progress, bar, quiet)
    if sys.stderr.isatty() and watch:
        display = _FitLine(progress, watch)
    elif sys.stderr.isatty() and bar:
        display = _Bar(progress)
    stop = threading.Event()

    def tick() -> None:
        with contextlib.suppress(OSError, ValueError):  # A closed stream must not end the work.
            while not stop.wait(_TICK_SECONDS):
                display.tick()

    def note(text: str) -> None:
        if not quiet:
            with display.aside():
                say(text, err)

    progress.note = note
    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        with announced(), event.install_listener("numba:compile", _Compiling(progress)):
            yield progress
    finally:
        stop.set()
        thread.join()
        display.close()


class _Compiling(event.Listener):
    """Tells of compiling in this process; workers tell of their own."""

    def __init__(self, progress: Progress) -> None:
        self.progress = progress

    def on_start(self, event: Any) -> None:
        self.progress.mark_compiling(id(event.data), True)

    def on_end(self, event: Any) -> None:
        self.progress.mark_compiling(id(event.data), False)


class _Display:
    def __init__(self, progress: Progress) -> None:
        self.progress = progress
        self.stream, self.last_tick, self.worked = sys.stderr, time.monotonic(), 0.0

    def tick(self) -> None:
        now = time.monotonic()
        # Compiling happens once, so it counts for less in the pace.
        self.worked += (now - self.last_tick) * (0.5 if self.progress.compiling else 1)
        self.last_tick = now
        self.draw()

    def status(self) -> str:
        parts = []
        if self.progress.share >= _LEAST_SHARE:
            parts.append(f"about {duration(self.worked * (1 / self.progress.share - 1))} left")
        parts += [f"{self.progress.leader} leads"] * bool(self.progress.leader)
        parts.append("compiling" if self.progress.compiling else self.progress.doing)
        return printable(", ".join(filter(None, parts))).replace("\n", " ")

    def draw(self) -> None:
        raise NotImplementedError

    def aside(self) -> contextlib.AbstractContextManager:
        return contextlib.nullcontext()

    def close(self) -> None:
        pass


class _Bar(_Display):
    layout, delay = "{percentage:3.0f}% |{bar:12}| {elapsed} {desc}", 0.0

    def __init__(self, progress: Progress) -> None:
        super().__init__(progress)
        # tqdm draws nothing on a terminal that gives its size as zero.
        size = {"ncols": self._width(), "nrows": 24}
        self.bar = tqdm(
            total=1.0,
            file=self.stream,
            bar_format=self.layout,
            leave=False,
            delay=self.delay,
            mininterval=0,
            miniters=0,
            **size,
        )

    def draw(self) -> None:
        self.bar.n, self.bar.ncols = self.progress.share, self._width()
        self.bar.set_description_str(self.status(), refresh=False)
        self.bar.update(0)

    def _width(self) -> int:
        return (os.get_terminal_size(self.stream.fileno()).columns or 80) - 1

    def aside(self) -> contextlib.AbstractContextManager:
        return tqdm.external_write_mode(self.stream)

    def close(self) -> None:
        self.bar.close()


class _FitLine(_Bar):
    """Nobody knows how many passes a fit will need, so there is no share of the whole."""

    layout, delay = "{elapsed} {desc}", _QUICK_FIT_SECONDS

    def __init__(self, progress: Progress, watch: Watch) -> None:
        super().__init__(progress)
        self.watch = watch

    def status(self) -> str:
        watch, parts = self.watch, []
        if watch.n_passes:
            parts.append(f"pass {watch.n_passes} over X at {watch.share_read:.0%}")
        if watch.n_solved:
            parts.append(f"{watch.n_solved:,} solved")
        if watch.gap is not None:
            where = f" on {watch.n_columns:,} columns" if watch.n_columns else ""
            parts.append(f"gap {watch.gap:.1e}{where}")
        if self.progress.compiling:
            parts.append("compiling, which is needed only once")
        return ", ".join(parts) or "preparing"


class _Lines(_Display):
    def __init__(self, progress: Progress, shows_share: bool, quiet: bool) -> None:
        super().__init__(progress)
        self.shows_share, self.owes_compiling = shows_share and not quiet, not quiet
        self.last_share, self.last_line = 0.0, self.last_tick

    def draw(self) -> None:
        if self.progress.compiling and self.owes_compiling:
            self.owes_compiling = False
            self._write("Compiling. Our solvers do so only once, for up to a few minutes.")
        silence = self.last_tick - self.last_line
        is_due = self.progress.share >= self.last_share + _LINE_SHARE and silence > _LINE_SECONDS
        if self.shows_share and (is_due or silence > _LONGEST_SILENCE):
            self.last_share, self.last_line = self.progress.share, self.last_tick
            self._write(f"{self.progress.share:.0%} done, {self.status()}".rstrip(", ") + ".")

    def _write(self, line: str) -> None:
        print(line, file=self.stream, flush=True)


def duration(seconds: float) -> str:
    """Return a length of time, no more exactly than it can be foretold."""
    if seconds < 55:
        return f"{max(round(seconds / 10), 1) * 10} s"
    return f"{max(round(seconds / 60), 1)} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
