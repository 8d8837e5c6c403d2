"""Using every core where times do not count, and one where they do."""

import contextlib
import os
import queue
import threading
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any, TypeVar

import joblib
import psutil

from sqrtbench.harness.processes.worker import Worker

Item = TypeVar("Item")


def usable_cores(threads: int = 1) -> int:
    """Return how many workers with this many threads can work at once."""
    return max(joblib.cpu_count() // threads, 1)


def in_parallel(tasks: Iterable[Callable[[], Iterable[Item]]], at_once: int) -> Iterator[Item]:
    """Yield what each task yields, as it comes. Tasks wait for workers, so threads will do.

    Unlike an executor's, these threads hold nothing up when the caller is interrupted.
    """
    waiting, done = list(tasks)[::-1], object()
    results: queue.SimpleQueue[tuple[Any, BaseException | None]] = queue.SimpleQueue()

    def work() -> None:
        try:
            while task := next_task():
                for item in task():
                    results.put((item, None))
            results.put((done, None))
        except BaseException as error:
            results.put((done, error))

    def next_task() -> Callable[[], Iterable[Item]] | None:
        with contextlib.suppress(IndexError):
            return waiting.pop()
        return None

    working = min(at_once, len(waiting))
    for _ in range(working):
        threading.Thread(target=work, daemon=True).start()
    try:
        while working:
            item, error = results.get()
            if error is not None:
                raise error
            if item is done:
                working -= 1
            else:
                yield item
    finally:
        waiting.clear()


def each(function: Callable[[Any], Item], items: list[Any], at_once: int) -> list[Item]:
    """Return a function of each item, in order, computed side by side."""
    tasks = (lambda k=k: [(k, function(items[k]))] for k in range(len(items)))
    found: dict[int, Item] = dict(in_parallel(tasks, at_once))
    return [found[k] for k in range(len(items))]


@contextlib.contextmanager
def sharing_a_core(workers: Collection[Worker]) -> Iterator[None]:
    """Keep this thread to one core, and workers with their children to one for each thread allowed.

    Cores differ in speed and load. The first is where the system puts a thread that has just
    woken, which is an idle one if any is.
    """
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    everywhere = os.sched_getaffinity(0)
    time.sleep(0.001)
    core = psutil.Process(threading.get_native_id()).cpu_num()
    cores = [core, *sorted(everywhere - {core})]
    for worker in workers:
        worker.keep_to(set(cores[: worker.workplace.threads]))
    os.sched_setaffinity(0, {core})
    try:
        yield
    finally:
        os.sched_setaffinity(0, everywhere)
        for worker in workers:
            worker.keep_to(everywhere)
