from typing import Any

import pandas as pd
from matplotlib.colors import to_rgba

from sqrtbench.evidence.ranking import title
from sqrtbench.evidence.style import solver_roles, solver_styles
from sqrtbench.evidence.viewer import StandingsPlot


class Plot(StandingsPlot):
    """The share of cases that each solver solves within a factor of the best time."""

    name = "profile"
    type = "scatter"

    def plot(self, df: pd.DataFrame, penalty: str, tolerance: str) -> list[dict[str, Any]]:
        field, styles = self.standings(df, penalty, tolerance), solver_styles(solver_roles(df))
        return [
            {"x": x, "y": y, "label": solver}
            | self.get_style(solver)
            | {"color": to_rgba(styles[solver].colour)}
            for solver, (x, y) in field.profile().items()
        ]

    def get_metadata(self, df: pd.DataFrame, penalty: str, tolerance: str) -> dict[str, Any]:
        return {
            "title": title(penalty, float(tolerance)),
            "xlabel": "Within this factor of the best time",
            "ylabel": "Share of cases solved",
            "scale": "semilog-x",
        }
