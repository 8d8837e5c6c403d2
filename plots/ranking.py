from typing import Any

import pandas as pd

from sqrtbench.evidence.ranking import COLUMNS, ranking_cells, title
from sqrtbench.evidence.viewer import StandingsPlot


class Plot(StandingsPlot):
    """The solvers by mean time to a tolerance, with failures charged."""

    name = "ranking"
    type = "table"

    def plot(self, df: pd.DataFrame, penalty: str, tolerance: str) -> list[list[Any]]:
        rows = ranking_cells(self.standings(df, penalty, tolerance))[1:]
        return [[place, *row] for place, row in enumerate(rows, 1)]

    def get_metadata(self, df: pd.DataFrame, penalty: str, tolerance: str) -> dict[str, Any]:
        return {
            "title": title(penalty, float(tolerance)),
            "columns": ["Place", "Solver", *COLUMNS],
            "default_order_column": 0,
            "default_order_ascending": True,
        }
