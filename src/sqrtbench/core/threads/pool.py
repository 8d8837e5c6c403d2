"""The pool, and spreading Python's calls over it.

Work is claimed, not dealt: the caller offers its items, and does all that no other thread
takes. So it never waits for a thread to wake, and work that is spread may spread its own.

A signal's handler may raise in the caller just after it has taken a lock, which then stays taken.
So nothing may wait for a lock that the caller has held, and an `Event` has such a lock inside.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from functools import lru_cache, partial
from itertools import pairwise
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

from sqrtbench.core.threads import board
from sqrtbench.core.threads.limit import allowed_threads, one_blas_thread

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# A part must read this many entries, in about 0.3 ms, to repay waking a thread.
_PART_ENTRIES = 750_000
# On an X with fewer entries than this, even asking for the threads shows in a solve's time.
_SMALL_X = 30_000

# The threads of the call that is under way, or 0 if none is.
_n_threads = ContextVar("n_threads", default=0)
_offers: ContextVar[tuple["_Offer", ...]] = ContextVar("offers", default=())


def threads_for(n_entries: float) -> AbstractContextManager:
    """Run a block with the threads allowed, if its X has enough entries for that to matter."""
    return nullcontext() if n_entries < _SMALL_X or _n_threads.get() else using_threads()


@contextmanager
def using_threads(count: int | None = None) -> Iterator[None]:
    """Run a block on so many of our threads, by default all that are allowed, and none of BLAS."""
    count = count or _n_threads.get() or allowed_threads()
    with one_blas_thread():
        # A signal may land anywhere, so the variable is restored by value.
        outer = _n_threads.get()
        try:
            _n_threads.set(count)
            yield
        finally:
            _n_threads.set(outer)
            board.dismiss()


def n_threads() -> int:
    """Return how many threads the call that is under way may use."""
    return _n_threads.get() or 1


def each(
    function: Callable[[Item], Answer], items: Sequence[Item], least_seconds: float = 0.0
) -> list[Answer]:
    """Return a function's value for each item, found on the threads of the call under way.

    Other threads join in only if the first item lasts for ``least_seconds``.
    """
    n_others = min(n_threads(), len(items)) - 1
    if n_others < 1:
        return [function(item) for item in items]
    offer, pool = _Offer(function, items), _pool(n_threads())
    try:
        board.dismiss()
        for _ in range(n_others):
            pool.jobs.put(partial(copy_context().run, offer.help, least_seconds))
        copy_context().run(offer.work)
        return offer.answers()
    finally:
        offer.withdraw()


def spread(
    function: Callable[[slice], Answer], length: int, n_entries: float, most: int | None = None
) -> list[Answer]:
    """Cut a range into a run for each thread, and return a function's value on each run.

    ``n_entries`` is about how many numbers the whole work reads, and ``most`` limits the runs.
    """
    if n_entries < 2 * _PART_ENTRIES:
        return [function(slice(0, length))]
    with threads_for(n_entries):
        count = max(min(n_threads(), int(n_entries / _PART_ENTRIES), length, most or length), 1)
        ends = [length * part // count for part in range(count + 1)]
        return each(function, [slice(*run) for run in pairwise(ends)])


def before_a_step(n_entries: float) -> None:
    """Let a solver's step be given up with its call, and call threads to its products if large."""
    for offer in _offers.get():
        if offer.is_withdrawn:
            raise _WithdrawnError
    if n_entries >= board.SHARED_ENTRIES and n_threads() > 1:
        _pool(n_threads()).call_to_board()


class _WithdrawnError(Exception):
    """Ends work whose caller has met an error or been interrupted."""


class _Offer(Generic[Item, Answer]):
    """Items that any thread may claim."""

    def __init__(self, function: Callable[[Item], Answer], items: Sequence[Item]) -> None:
        self.is_withdrawn, self._function = False, function
        self._unclaimed = iter(list(enumerate(items)))
        self._answers: list[Any] = [None] * len(items)
        self._errors: list[BaseException] = []
        # Each helping thread holds one of these for as long as it works. They are re-entrant, since
        # an interrupted `_wait` can leave one taken, and `withdraw` then waits again.
        self._busy: list[threading.RLock] = []
        # In place of an `Event`: it is not empty once an item is done, or the offer is withdrawn.
        self._answered: SimpleQueue[None] = SimpleQueue()

    def work(self) -> None:
        """Claim items until none is left."""
        _offers.set((*_offers.get(), self))
        try:
            for place, item in self._unclaimed:
                if self.is_withdrawn:
                    raise _WithdrawnError
                self._answers[place] = self._function(item)
                self._answered.put(None)
        except _WithdrawnError:
            if not self.is_withdrawn:
                raise  # It is an outer offer that was withdrawn.

    def help(self, least_seconds: float) -> None:
        """Do the same in a thread of the pool, and keep any error for the caller."""
        if least_seconds and self._has_answer_within(least_seconds):
            return
        with (lock := threading.RLock()):
            self._busy.append(lock)
            try:
                if not self.is_withdrawn:
                    with one_blas_thread():
                        self.work()
            except BaseException as error:
                self._errors.append(error)
                self.is_withdrawn = True

    def answers(self) -> list[Answer]:
        """Wait for the items that others have claimed."""
        self._wait()
        if self._errors:
            raise self._errors[0]
        return self._answers

    def withdraw(self) -> None:
        """Stop whoever still works, and hold no arrays for a thread that has yet to wake."""
        self.is_withdrawn = True
        self._answered.put(None)
        self._wait()
        del self._function, self._answers

    def _has_answer_within(self, seconds: float) -> bool:
        try:
            self._answered.get(timeout=seconds)
        except Empty:
            return False
        self._answered.put(None)  # For the next thread that asks.
        return True

    def _wait(self) -> None:
        for lock in self._busy:
            with lock:
                pass


class _Pool:
    """The threads beside the caller's. They end once the pool is dropped."""

    def __init__(self, n_others: int) -> None:
        self.jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._n_others, self._at_board = n_others, set[int]()
        for _ in range(n_others):
            threading.Thread(target=_do, args=[self.jobs], name="sqrtbench", daemon=True).start()

    def __del__(self) -> None:
        for _ in range(self._n_others):
            self.jobs.put(None)

    def call_to_board(self) -> None:
        """Have each thread that is free wait for the parts of kernels' products."""
        if len(self._at_board) < self._n_others and self.jobs.empty():
            board.open_to_helpers()
            for _ in range(self._n_others - len(self._at_board)):
                self.jobs.put(self._serve)

    def _serve(self) -> None:
        self._at_board.add(thread := threading.get_ident())
        try:
            board.serve()
        finally:
            self._at_board.discard(thread)


def _do(jobs: SimpleQueue) -> None:
    while (job := jobs.get()) is not None:
        job()
        del job


@lru_cache(maxsize=1)
def _pool(count: int) -> _Pool:
    return _Pool(count - 1)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
