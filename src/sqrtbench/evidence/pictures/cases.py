"""Pictures of the cases: their curves, the profile and the heat map."""

import math
import textwrap
from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.core.types import Array
from sqrtbench.evidence.curves import AXES, FLOOR, case_labels
from sqrtbench.evidence.pictures.canvas import GREY, QUIET, WIDTH, shortened, time_axis
from sqrtbench.evidence.pictures.lines import Label, draw_lines, line_style, place_labels
from sqrtbench.evidence.ranking import (
    format_factor,
    format_seconds,
    format_tolerance,
    format_value,
    ranked,
)
from sqrtbench.evidence.standings import Standings
from sqrtbench.evidence.style import Style, uncrowded
from sqrtbench.evidence.summary import format_lag

_PANELS_ACROSS = 4
_LABELS: dict[str, Callable[[float], str]] = {
    "time": format_seconds,
    "steps": lambda count: "" if count % 1 else format_value(count),
    "passes": format_value,
}


def curves_figure(
    points: pd.DataFrame, styles: dict[str, Style], front: list[str], axis: str, case: str
) -> Figure:
    """Return the curves of one case."""
    figure = Figure((WIDTH, 3.8))
    axes = figure.subplots()
    labels = _draw_curves(axes, points, styles, front, axis, 9)
    axes.set(xlabel=AXES[axis], ylabel="Certified suboptimality", title=textwrap.fill(case, 85))
    place_labels(figure, {axes: labels})
    return figure


def panels_figure(
    cases: dict[str, pd.DataFrame],
    styles: dict[str, Style],
    front: list[str],
    axis: str,
    heading: str,
) -> Figure:
    """Return the curves of some cases, a small panel each."""
    across = min(_PANELS_ACROSS, len(cases))
    down = math.ceil(len(cases) / across)
    figure = Figure((WIDTH, 0.8 + 1.35 * down))
    panels = figure.subplots(down, across, sharey=True, squeeze=False).ravel()
    for axes, (label, points) in zip(panels, cases.items(), strict=False):
        _draw_curves(axes, points, styles, front, axis, 4)
        axes.set_title(shortened(label, 110 // across), size=7.5)
        axes.tick_params(labelsize=6.5)
    for axes in panels[len(cases) :]:
        axes.remove()
    key = {solver: Line2D([], [], **line_style(styles[solver])) for solver in front}
    key["the others"] = Line2D([], [], color=QUIET)
    figure.legend(list(key.values()), list(key), loc="outside lower center", ncols=6, frameon=False)
    figure.suptitle(heading, x=0.01, ha="left", size=9.5, weight="bold")
    return figure


def profile_figure(
    field: Standings, styles: dict[str, Style], front: list[str], heading: str
) -> Figure:
    """Return the performance profile."""
    figure, lines = Figure((WIDTH, 3.4)), field.profile()
    axes = figure.subplots()
    labels = draw_lines(axes, {s: lines[s] for s in uncrowded(ranked(field))}, styles, front)
    axes.set(xscale="log", title=heading, ylim=(0, 1.09), ylabel="Cases solved")
    axes.set_xlabel("Within this factor of the best time")
    axes.xaxis.set_major_formatter(lambda value, _: format_factor(value))
    axes.minorticks_off()
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:.0%}")
    place_labels(figure, {axes: labels})
    return figure


def heat_map_figure(field: Standings, heading: str) -> Figure:
    """Return each solver's time over the best on each case."""
    slowdowns = field.slowdowns.where(field.solved | field.behind)[uncrowded(ranked(field))]
    figure, labels = Figure((WIDTH, 1.9 + 0.16 * len(slowdowns))), case_labels(slowdowns.index)
    axes = figure.subplots()
    axes.set(facecolor="#FBE3D2", title=heading)
    image = axes.imshow(slowdowns, cmap="Blues", norm=LogNorm(1, 1000), aspect="auto")
    axes.set_xticks(range(slowdowns.shape[1]), map(shortened, slowdowns.columns), rotation=90)
    axes.set_yticks(range(len(slowdowns)), [shortened(labels[c]) for c in slowdowns.index], size=7)
    behind = field.behind[:, field.seconds.columns.get_indexer(slowdowns.columns)]
    for row, column in np.argwhere(behind):
        lag = format_lag(slowdowns.iloc[row, column]) if slowdowns.shape[1] <= 6 else ">"
        axes.text(column, row, lag, ha="center", va="center", size=6.5)
    stopped = ",\nand > was stopped there" * int(behind.any() and slowdowns.shape[1] > 6)
    label = f"Time over the best;\norange is not solved{stopped}"
    figure.colorbar(image, label=label, format="%g×")
    return figure


def _draw_curves(
    axes: Axes,
    points: pd.DataFrame,
    styles: dict[str, Style],
    front: list[str],
    axis: str,
    n_ticks: int,
) -> list[Label]:
    lines = {solver: _line(rows, axis) for solver, rows in points.groupby("solver_name")}
    axes.set(xscale="log", yscale="log", ylim=(FLOOR / 5, 5))
    axes.set_yticks([1, *TOLERANCES, FLOOR], ["1", *map(format_tolerance, [*TOLERANCES, FLOOR])])
    axes.axhline(MAIN_TOLERANCE, color=GREY, linewidth=0.6, linestyle="--")
    labels = draw_lines(axes, lines, styles, front)
    time_axis(axes.xaxis, n_ticks, _LABELS[axis])
    axes.yaxis.set_minor_locator(NullLocator())
    return labels


def _line(points: pd.DataFrame, axis: str) -> tuple[Array, Array]:
    """Return a curve. Against time it is in stairs, since a line would claim accuracy too early."""
    points = points.sort_values(axis, kind="stable")
    heights = points["objective_suboptimality"].clip(FLOOR).to_numpy()
    if axis == "steps":
        return points["steps"].to_numpy() + 1, heights
    places = points[axis].clip(1e-7).to_numpy()
    return places.repeat(2), np.append(max(heights[0], 1), heights.repeat(2)[:-1])
