"""Estimates with their intervals."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from sqrtbench.core.designs import as_design, column_moments
from sqrtbench.core.validation import as_matrix
from sqrtbench.data.roles import Study
from sqrtbench.evidence.pictures.canvas import GREY, SETTINGS, WIDTH, save, shortened
from sqrtbench.evidence.style import COLOURS


def draw_estimates(table: pd.DataFrame, study: Study, path: Path) -> None:
    """Draw some rows of a summary, one under another.

    Treatments keep their units. All the columns' units may differ too much to share an axis.
    """
    table, data = table.dropna(), study.data
    figures, unit, count = table[["estimate", "low", "high"]], "unit", len(study.treated)
    if not study.treated:
        spreads = pd.Series(column_moments(as_design(as_matrix(data.X)), None)[1], data.names)
        figures = figures.mul(spreads[table.index], axis=0)
        unit, count = "standard deviation", len(data.names)
    places, title = np.arange(len(table)), "Estimates with 95% intervals"
    if len(table) < count:
        title += f", for the {len(table)} smallest of {count} p-values"
    with rc_context(SETTINGS):
        figure = Figure((WIDTH, 1.1 + 0.2 * len(table)))
        axes = figure.subplots()
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.hlines(places, figures["low"], figures["high"], color=COLOURS[0], linewidth=1.6)
        axes.plot(figures["estimate"], places, "o", color=COLOURS[0], markersize=4)
        axes.set_yticks(places, [shortened(name) for name in table.index])
        axes.set(ylim=(len(table) - 0.3, -0.7), title=title)
        axes.set_xlabel(f"Change in {shortened(data.target, 22)} per {unit}")
        axes.grid(axis="x")
        save(figure, path)
