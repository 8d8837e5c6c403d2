"""The report's figures as files, for papers and pull requests."""

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from sqrtbench.evidence.curves import drawn_points
from sqrtbench.evidence.ranking import format_tolerance, rank, title
from sqrtbench.evidence.standings import Standings, all_standings
from sqrtbench.evidence.style import Style, solver_styles
from sqrtbench.harness.storage import replacing

# Names are never read as formulas, and the same figure gives the same file.
SETTINGS: Any = {
    "text.parse_math": False,
    "svg.hashsalt": "",
    "svg.fonttype": "none",
    "font.size": 9,
}
# Relative accuracies below this are rounding, and are drawn at it.
_FLOOR = 1e-12


def write_figures(table: pd.DataFrame, summary: pd.DataFrame, folder: Path, suffix: str) -> int:
    """Write each profile, heat map and case's curves; return how many files that made."""
    count = 0
    with rc_context(SETTINGS):
        for name, figure in _figures(table, summary):
            save(figure, folder / f"{re.sub(r'[^A-Za-z0-9.=-]+', '-', name).strip('-')}.{suffix}")
            count += 1
    return count


def save(figure: Figure, path: Path) -> None:
    """Write a figure in the format that its path ends in."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":  # Its usual labels are formulas.
                axis.set_major_formatter(lambda value, _: f"{value:g}")
                axis.set_minor_formatter("")
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=130, metadata={"Date": None} if path.suffix == ".svg" else {})


def _figures(table: pd.DataFrame, summary: pd.DataFrame) -> Iterator[tuple[str, Figure]]:
    styles = solver_styles(table["solver_name"])
    for (penalty, tolerance), field in all_standings(summary).items():
        name, heading = f"{penalty}-{format_tolerance(tolerance)}", title(penalty, tolerance)
        profile = field.profile()
        lines = {solver: profile[solver] for solver in rank(field)["solver"]}
        labels = {
            "xlabel": "Within this factor of the best time",
            "ylabel": "Share of cases solved",
        }
        yield f"profile-{name}", line_figure(lines, styles, heading, xscale="log", **labels)
        yield f"heat-map-{name}", _heat_map(field, heading)
    for number, (case, points) in enumerate(drawn_points(table, 200).groupby("case"), 1):
        lines = {
            solver: (rows["time"], rows["objective_suboptimality"].clip(_FLOOR))
            for solver, rows in points.groupby("solver_name")
        }
        labels = {"xlabel": "Seconds", "ylabel": "Certified suboptimality"}
        figure = line_figure(lines, styles, case, xscale="log", yscale="log", **labels)
        yield f"curves-{number}-{case[:120]}", figure


def line_figure(lines: dict, styles: dict[str, Style], heading: str, **settings: str) -> Figure:
    """Return a figure with each solver's (x, y) in its own style."""
    figure = Figure((7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    for solver, (x, y) in lines.items():
        colour, dashes = styles[solver]
        axes.plot(
            x, y, color=colour, linestyle=(0, np.divide(dashes, 1.5).tolist()) if dashes else "-"
        )
        # A solver that needs one step has a single point, which a line would not show.
        axes.lines[-1].set(marker="." if len(x) == 1 else "")
    axes.set(**settings)
    axes.set_title(textwrap.fill(heading, 75), fontsize=9)  # Its own wrapping parses formulas.
    axes.grid(color="0.92")
    figure.legend(axes.lines, list(lines), loc="outside right upper", frameon=False, handlelength=3)
    return figure


def _heat_map(field: Standings, heading: str) -> Figure:
    slowdowns = field.slowdowns.where(field.solved)[rank(field)["solver"]]
    width = 3 + 0.3 * slowdowns.shape[1] + 0.06 * slowdowns.index.str.len().max()
    figure = Figure((width, 2.2 + 0.16 * len(slowdowns)), layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(slowdowns, cmap="viridis_r", norm=LogNorm(1, 1000), aspect="auto")
    axes.set_xticks(range(slowdowns.shape[1]), slowdowns.columns, rotation=90)
    axes.set_yticks(range(len(slowdowns)), slowdowns.index, fontsize=7)
    figure.suptitle(heading)
    figure.colorbar(image, label="Time over the best; white is not solved", format="%g")
    return figure
