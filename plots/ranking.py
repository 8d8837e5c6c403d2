from typing import Any

import pandas as pd

from sqrtbench.evidence.ranking import ranking_cells, title, without_intervals
from sqrtbench.evidence.style import solver_roles
from sqrtbench.evidence.viewer import StandingsPlot


class Plot(StandingsPlot):
    """The solvers by mean time to a tolerance, with failures charged."""

    name = "ranking"
    type = "table"

    def plot(self, df: pd.DataFrame, penalty: str, tolerance: str) -> list[list[Any]]:
        rows = self._cells(df, penalty, tolerance)[1:]
        return [[place, *row] for place, row in enumerate(rows, 1)]

    def get_metadata(self, df: pd.DataFrame, penalty: str, tolerance: str) -> dict[str, Any]:
        return {
            "title": title(penalty, float(tolerance)),
            "columns": ["Place", *self._cells(df, penalty, tolerance)[0]],
            "default_order_column": 0,
            "default_order_ascending": True,
        }

    def _cells(self, df: pd.DataFrame, penalty: str, tolerance: str) -> list[list[str]]:
        field = self.standings(df, penalty, tolerance)
        return without_intervals(ranking_cells(field, solver_roles(df)))
