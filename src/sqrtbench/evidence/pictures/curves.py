"""Curves: of one case, or of many as small panels."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.core.types import Array
from sqrtbench.evidence.curves import AXES, FLOOR, METRICS, Metric
from sqrtbench.evidence.endings import NO_STEPS, why_no_curve
from sqrtbench.evidence.pictures.canvas import GREY, QUIET, WIDTH, add_key, time_axis, wrapped
from sqrtbench.evidence.pictures.lines import Label, draw_lines, line_style, place_labels
from sqrtbench.evidence.ranking import format_seconds, format_tolerance, format_value
from sqrtbench.evidence.style import Style

_PANELS_ACROSS = 4
# On a weak penalty, the starting point can be this many times the optimum above it.
_CEILING = 40
_LABELS: dict[str, Callable[[float], str]] = {
    "time": format_seconds,
    "steps": lambda count: "" if count % 1 else format_value(count),
    "passes": format_value,
}


class Look(NamedTuple):
    """The solvers' styles, those that are drawn, and those of them that have a colour."""

    styles: dict[str, Style]
    shown: list[str]
    front: list[str]


class CaseCurves(NamedTuple):
    """A case's points, a row of the summary for each solver, and the picture's two axes."""

    points: pd.DataFrame
    endings: pd.DataFrame
    axis: str
    metric: Metric

    @property
    def is_suboptimality(self) -> bool:
        """Whether the curves are those that the tolerances apply to."""
        return self.metric == METRICS["suboptimality"]

    @property
    def height_label(self) -> str:
        """The title of the vertical axis."""
        return "Certified suboptimality" if self.is_suboptimality else self.metric.title

    def lines(self, solvers: list[str]) -> dict[str, tuple[Array, Array]]:
        """Return the curves of those among some solvers that have one."""
        points = self.points[self.points["solver_name"].isin(solvers)].dropna(subset=self.axis)
        points = points[np.isfinite(points[self.metric.column].astype(float))]
        unit = self.endings["pass_seconds"] if self.axis == "passes" else 1
        stops = dict(zip(self.endings["solver"], self.endings["at_least"] / unit, strict=True))
        return {
            str(name): _line(rows, self.axis, self.metric, stops[name])
            for name, rows in points.groupby("solver_name")
        }

    def absences(self, solvers: list[str]) -> list[str]:
        """Return why the others have none, those with the same reason together."""
        drawn, with_points = self.lines(solvers), set(self.points["solver_name"])
        no_axis = NO_STEPS if self.axis == "steps" else "has no time of a pass on record"
        reasons = {row.solver: why_no_curve(row) for row in self.endings.itertuples()}
        scored = set(self.points.dropna(subset=self.metric.column)["solver_name"])
        reasons |= dict.fromkeys(with_points, "does not have this score")
        groups = defaultdict(list)
        for solver in (solver for solver in solvers if solver not in drawn):
            reason = reasons.get(solver, "was not run on this case")
            groups[no_axis if solver in scored else reason].append(solver)
        return [f"{', '.join(names)} – {reason}" for reason, names in groups.items()]

    def stopped(self) -> set[str]:
        """Return the solvers that were stopped."""
        return set(self.endings["solver"][self.endings["status"] == "behind"])


def curves_figure(case: CaseCurves, look: Look, name: str) -> Figure:
    """Return the curves of one case."""
    notes = [line for note in case.absences(look.front) for line in textwrap.wrap(note, 120)]
    if case.stopped() & set(case.lines(look.front)):
        notes.insert(0, "A line with a hollow end was stopped.")
    figure = Figure((WIDTH, 3.8 + 0.13 * len(notes)))
    axes = figure.subplots()
    labels = draw_curves(axes, case, look, 9)
    axes.set(xlabel=AXES[case.axis], ylabel=case.height_label, title=wrapped(name, 80))
    if notes:
        figure.supxlabel("\n".join(notes), x=0.01, ha="left", size=7.5, color=GREY)
    place_labels(figure, {axes: labels})
    return figure


def panels_figure(cases: dict[str, CaseCurves], look: Look, heading: str) -> Figure:
    """Return the curves of some cases, a small panel each."""
    across = min(_PANELS_ACROSS, len(cases))
    down, letters = math.ceil(len(cases) / across), 112 // across
    n_lines = max(panel_lines(label, case, look, letters) for label, case in cases.items())
    figure = Figure((WIDTH, 0.9 + (1.3 + 0.11 * n_lines) * down))
    panels = figure.subplots(down, across, sharey=shares_heights(cases), squeeze=False).ravel()
    for axes, (label, case) in zip(panels, cases.items(), strict=False):
        draw_panel(axes, label, case, look, letters)
    for axes in panels[len(cases) :]:
        axes.remove()
    add_key(figure, curves_key(list(cases.values()), look), 7.5)
    figure.suptitle(heading, x=0.01, ha="left", size=9.5, weight="bold")
    return figure


def shares_heights(cases: dict[str, CaseCurves]) -> bool:
    """Return whether some panels can have one vertical scale."""
    return all(case.metric.scale == "accuracy" for case in cases.values())


def curves_key(cases: list[CaseCurves], look: Look) -> dict[str, Line2D]:
    """Return a legend of the lines in some panels."""
    key = {solver: Line2D([], [], **line_style(look.styles[solver])) for solver in look.front}
    quiet = [solver for solver in look.shown if solver not in look.front]
    if any(case.lines(quiet) for case in cases):
        key["the others"] = Line2D([], [], color=QUIET)
    if any(case.stopped() & set(case.lines(look.front)) for case in cases):
        key["a stopped solve"] = Line2D([], [], color=GREY, marker="o", mfc="white", ms=4)
    return key


def panel_lines(label: str, case: CaseCurves, look: Look, letters: int) -> int:
    """Return how many lines of text stand above and below a small panel."""
    return len(wrapped(label, letters).splitlines()) + len(_notes(case, look, letters))


def draw_panel(axes: Axes, label: str, case: CaseCurves, look: Look, letters: int) -> None:
    """Draw a small panel that is so many letters wide, and under it why a curve is missing."""
    draw_curves(axes, case, look, 3)
    axes.set_title(wrapped(label, letters), size=6.5, weight="normal", pad=3)
    axes.tick_params(labelsize=6.5)
    axes.set_xlabel("\n".join(_notes(case, look, letters)), size=6, color=GREY, loc="left")


def _notes(case: CaseCurves, look: Look, letters: int) -> list[str]:
    return [line for note in case.absences(look.front) for line in textwrap.wrap(note, letters + 2)]


def draw_curves(axes: Axes, case: CaseCurves, look: Look, n_ticks: int) -> list[Label]:
    """Draw a case's curves, and return the labels of those in front."""
    lines = case.lines(look.shown)
    axes.set(xscale="log", yscale="linear" if case.metric.scale == "linear" else "log")
    if case.metric.scale == "accuracy":
        axes.set_ylim(FLOOR / 5, _CEILING)
        axes.set_yticks(
            [1, *TOLERANCES, FLOOR], ["1", *map(format_tolerance, [*TOLERANCES, FLOOR])]
        )
    if case.is_suboptimality:
        axes.axhline(MAIN_TOLERANCE, color=GREY, linewidth=0.6, linestyle="--")
    labels = draw_lines(axes, lines, look.styles, look.front, case.stopped())
    time_axis(axes.xaxis, n_ticks, _LABELS[case.axis])
    axes.yaxis.set_minor_locator(NullLocator())
    if not lines:
        axes.set_xticks([])
        return labels
    low, high = axes.get_xlim()
    if sum(low <= tick <= high for tick in axes.get_xticks()) < 2:  # One tick gives no scale.
        axes.set_xlim(left=0.9 * 10 ** math.floor(math.log10(low)))
    return labels


def _line(points: pd.DataFrame, axis: str, metric: Metric, stop: float) -> tuple[Array, Array]:
    """Return a curve. Against time it is in stairs, since a line would claim accuracy too early."""
    points = points.sort_values(axis, kind="stable")
    heights = points[metric.column].to_numpy(float)
    first = heights[0]
    if metric.scale == "accuracy":
        heights, first = heights.clip(FLOOR), max(first, 1)
    if axis == "steps":
        return points["steps"].to_numpy() + 1, heights
    places = points[axis].clip(1e-7).to_numpy()
    if stop > places[-1]:  # It had nothing better to show until it was stopped.
        places, heights = np.append(places, stop), np.append(heights, heights[-1])
    return places.repeat(2), np.append(first, heights.repeat(2)[:-1])
