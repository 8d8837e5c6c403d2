"""A history's page and its picture."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from sqrtbench.core.names import counted
from sqrtbench.evidence.chart_data import rounded
from sqrtbench.evidence.pages import write_page
from sqrtbench.evidence.pictures.canvas import GREY, SETTINGS, WIDTH, save
from sqrtbench.evidence.pictures.lines import draw_lines, place_labels
from sqrtbench.evidence.ranking import NO_FIGURE, format_factor
from sqrtbench.evidence.style import Style, roles_by_name, solver_styles
from sqrtbench.gate.trend import Trend

# At least so many solvers are in front, and so many commits are named on the picture's axis.
_IN_FRONT, _MOST_TICKS = 3, 10


def write_trend(trend: Trend, folder: Path) -> None:
    """Write trend.html and trend.svg."""
    numbered = trend.lines.reset_index(drop=True)
    lines = {s: line for s in numbered if len(line := numbered[s].dropna())}
    styles, front = solver_styles(roles_by_name(trend.lines)), _in_front(trend, lines)
    steps = [
        {"solver": step.solver, "place": trend.lines.index.get_loc(step.commit)}
        | {"time": trend.lines[step.solver][step.commit], "change": step.in_percent}
        for step in trend.steps
    ]
    data = {
        "styles": list(styles.items()),
        "commits": trend.lines.index.tolist(),
        "series": [
            {"solver": s, "x": y.index.tolist(), "y": rounded(y, 4)} for s, y in lines.items()
        ],
        "steps": steps,
        "front": front,
        "table": _table(trend),
    }
    write_page(
        folder / "trend.html", "trend.html", sentence=_sentence(trend), steps=trend.steps, data=data
    )
    with rc_context(SETTINGS):
        save(_figure(trend, lines, styles, front, steps), folder / "trend.svg")


def _sentence(trend: Trend) -> str:
    found = [f"{solver} has slowed by {rise:.0%}." for solver, rise in trend.drifts.items()]
    if trend.steps:
        largest = max(trend.steps, key=lambda step: abs(math.log(step.factor)))
        found.append(f"{'The largest' if len(trend.steps) > 1 else 'One'} step: {largest}.")
    if len(trend.commits) == 1:
        return "The history has one commit, so there is nothing to compare yet."
    return (
        " ".join(found)
        or f"No step and no drift was found in {counted(len(trend.commits), 'commit')}."
    )


def _in_front(trend: Trend, lines: dict[str, pd.Series]) -> list[str]:
    """Return the solvers that drift or have a step, and if they are few, those that moved most."""
    notable = trend.drifts.keys() | {step.solver for step in trend.steps}
    order = sorted(lines, key=lambda s: (s not in notable, -abs(math.log(lines[s].iloc[-1]))))
    return order[: max(len(notable), _IN_FRONT)]


def _table(trend: Trend) -> list[list[str]]:
    cells = trend.lines.map(lambda time: NO_FIGURE if math.isnan(time) else f"{time:.2f}×")
    rows = [
        [commit[:10], date[:10], subject, *cells.loc[commit]]
        for commit, date, subject in trend.commits.itertuples()
    ]
    return [["Commit", "Date", "Subject", *cells.columns], *reversed(rows)]


def _figure(
    trend: Trend,
    lines: dict[str, pd.Series],
    styles: dict[str, Style],
    front: list[str],
    steps: list[dict],
) -> Figure:
    figure, hashes = Figure((WIDTH, 3.6)), [commit[:7] for commit in trend.lines.index]
    axes = figure.subplots()
    drawn = {solver: (line.index.to_numpy(), line.to_numpy()) for solver, line in lines.items()}
    labels = draw_lines(axes, drawn, styles, front, markevery=1, markersize=3)
    for step in steps:
        place, time, colour = step["place"], step["time"], styles[step["solver"]].colour
        axes.axvline(place, color=GREY, linewidth=0.6, linestyle="--")
        axes.plot(place, time, "o", color=colour, mfc="none", markersize=9)
        labels.append((f"{hashes[place]} {step['change']}", colour, [place], [time]))
    low, high = np.nanmin([1, *trend.lines.min()]) / 1.12, np.nanmax([1, *trend.lines.max()]) * 1.12
    axes.set(yscale="log", ylim=(low, high), xlabel="Commit", title="Time against the first commit")
    axes.yaxis.set_major_locator(
        MaxNLocator(8, steps=[1, 2, 5, 10]) if high < 5 * low else LogLocator(subs=(1, 2, 5))
    )
    axes.yaxis.set_major_formatter(lambda value, _: format_factor(value))
    axes.minorticks_off()
    places = range(0, len(hashes), math.ceil(len(hashes) / _MOST_TICKS))
    axes.set_xticks(places, [hashes[place] for place in places], size=7)
    place_labels(figure, {axes: labels})
    return figure
