from typing import Any

from sqrtbench.data import real
from sqrtbench.harness.plugins import DataSource


class Dataset(DataSource):
    """Whether 2019 cells were well segmented, from products of 56 image features."""

    name = "cells"

    def load(self) -> dict[str, Any]:
        X, y = real.cells()
        return {"X": X, "y": y}
