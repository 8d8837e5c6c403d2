"""Threads of our own, never more than BLAS is allowed."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Output = TypeVar("Output")


def allowed_threads() -> int:
    """Return how many threads may be used."""
    return min((blas["num_threads"] for blas in _blas().info()), default=os.cpu_count() or 1)


def map_on_threads(
    function: Callable[[Item], Output],
    items: Sequence[Item],
    n_threads: int,
    stop: Callable[[], Any],
) -> list[Output]:
    """Return the function of each item, with BLAS on one thread in each of ours.

    After an error or an interrupt, ``stop`` must make the calls that are running return soon.
    """
    if min(n_threads, len(items)) <= 1:
        return list(map(function, items))
    with _blas().limit(limits=1), ThreadPoolExecutor(n_threads) as pool:
        try:
            return list(pool.map(function, items))
        except BaseException:
            stop()
            pool.shutdown(cancel_futures=True)
            raise


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
