"""Time against a parameter: a solver's tuning, or how solvers scale."""

import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from sqrtbench.evidence.pictures.canvas import GREY, MARKERS, WIDTH, time_axis, wrapped
from sqrtbench.evidence.pictures.lines import draw_lines, place_labels
from sqrtbench.evidence.plot import Plot, Point
from sqrtbench.evidence.ranking import format_value
from sqrtbench.evidence.style import Style

# Up to this many values each get a tick.
_MOST_TICKS = 9
# So many letters fit along the axis.
_AXIS_LETTERS = 85


def plot_figure(plot: Plot, styles: dict[str, Style], note: str) -> Figure:
    """Return a plot, with a note under it."""
    figure = Figure((WIDTH, 4))
    axes = figure.subplots()
    axes.set(xscale="log" if plot.is_log else "linear", yscale="log", title=plot.title)
    axes.set(xlabel=plot.parameter, ylabel="Mean time" if plot.points else "Time")
    lines = {line.solver: (line.x, line.y) for line in plot.lines}
    look: dict[str, Any] = {"marker": "", "linestyle": "-"} if plot.points else {"markevery": None}
    drawn = draw_lines(axes, lines, styles, plot.front, **look)
    for point in plot.points:
        _draw_point(axes, point, styles[plot.front[0]])
    for one, other, x, y, _ in plot.crossings:
        if {one, other} <= set(plot.front):
            axes.plot(x, y, "o", color="0.1", mfc="none", markersize=9, markeredgewidth=0.9)
    if plot.level:
        axes.axhline(plot.level, color=GREY, linewidth=0.8, linestyle="--")
    # So that a tie looks like one.
    low, high = axes.get_ylim()
    axes.set_ylim(low / (room := max(2 * low / high, 1) ** 0.5), high * room)
    time_axis(axes.yaxis, 8)
    _mark_values(axes, plot)
    figure.supxlabel(textwrap.fill(note, 115), x=0.01, ha="left", size=7.5, color=GREY)
    texts = {line.solver: line.label for line in plot.lines}
    place_labels(figure, {axes: [(texts[one[0]], *one[1:]) for one in drawn if texts[one[0]]]})
    return figure


def _draw_point(axes: Axes, point: Point, style: Style) -> None:
    if point.low and point.high:
        axes.plot([point.x] * 2, [point.low, point.high], color=style.colour, lw=0.8, alpha=0.6)
    marker = "^" if point.outcome == "behind" else MARKERS[style.role]
    face = style.colour if point.outcome == "solved" else "white"
    axes.plot(point.x, point.y, marker, color=style.colour, mfc=face, markersize=4.5)


def _mark_values(axes: Axes, plot: Plot) -> None:
    values = sorted({x for line in plot.lines for x in line.x})
    axes.xaxis.set_minor_locator(NullLocator())
    if plot.words:
        width = max(_AXIS_LETTERS // len(plot.words), 4)
        axes.set_xticks(range(len(plot.words)), [wrapped(word, width) for word in plot.words])
        axes.set_xlim(-0.5, len(plot.words) - 0.5)
        return
    if len(values) <= _MOST_TICKS:
        axes.set_xticks(values)
    else:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if plot.is_log else MaxNLocator(8))
    axes.xaxis.set_major_formatter(lambda value, _: format_value(value))
