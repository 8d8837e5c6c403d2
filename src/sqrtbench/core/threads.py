"""How many threads of our own may run: never more than BLAS is allowed."""

import os
from functools import cache
from typing import Any


def allowed_threads() -> int:
    """Return how many threads may be used."""
    return min((blas["num_threads"] for blas in _blas().info()), default=os.cpu_count() or 1)


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
