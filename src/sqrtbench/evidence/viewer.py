"""The base of the plugins in plots/, which show the report's figures in benchopt's viewer."""

import pandas as pd
from benchopt import BasePlot

from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.evidence.ranking import format_tolerance
from sqrtbench.evidence.standings import Standings, standings
from sqrtbench.evidence.summary import summarize
from sqrtbench.evidence.table import complete


class StandingsPlot(BasePlot):
    """A plot of the standings at one penalty and tolerance."""

    options = {
        "penalty": lambda df: sorted(df.loc[df["time"].notna(), "p_obj_penalty"].unique()),
        "tolerance": [format_tolerance(t) for t in dict.fromkeys([MAIN_TOLERANCE, *TOLERANCES])],
    }

    def standings(self, df: pd.DataFrame, penalty: str, tolerance: str) -> Standings:
        """Return the standings of a results table."""
        summary = summarize(complete(df), [float(tolerance)])
        return standings(summary, float(tolerance), penalty)
