"""Ratios with their intervals, a row each: all solvers against the best, or two on each case."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from sqrtbench.evidence.curves import case_labels
from sqrtbench.evidence.pairs import compare
from sqrtbench.evidence.parameters import family
from sqrtbench.evidence.pictures.canvas import GREY, MARKERS, WIDTH, shortened
from sqrtbench.evidence.ranking import (
    format_factor,
    format_seconds,
    in_words,
    penalty_name,
    rank,
    signed,
)
from sqrtbench.evidence.standings import Standings
from sqrtbench.evidence.style import OURS, PEER, YOURS, Style, uncrowded
from sqrtbench.evidence.summary import WORKLOADS, format_lag

_ROW_INCHES = 0.185
_UNDECIDED = Style("0.47", (), OURS)
_ROLES = {OURS: "ours", PEER: "a peer", YOURS: "yours"}


class _Row(NamedTuple):
    name: str
    figures: Any  # The ratio and the ends of its interval.
    style: Style
    remark: str
    is_hollow: bool = False
    is_bold: bool = False
    is_marked: bool = False
    open_side: int = 0  # Of a ratio that is only a bound: 1 for the right, -1 for the left.


def ranking_figure(fields: dict[str, Standings], styles: dict[str, Style], heading: str) -> Figure:
    """Return the solvers by time against the best, with a panel for each penalty."""
    ranks = {penalty: _shown(rank(field)) for penalty, field in fields.items()}
    is_any_stopped = any(ranking["stopped"].any() for ranking in ranks.values())
    n_rows = max(map(len, ranks.values()))
    high = np.nanmax([2, *(r[["ratio", "ratio_high"]].max(axis=None) for r in ranks.values())])
    heading = textwrap.fill(heading, 88)
    figure = Figure((WIDTH, 1.35 + 0.17 * heading.count("\n") + _ROW_INCHES * n_rows))
    panels = figure.subplots(1, len(ranks), squeeze=False)[0]
    for axes, (penalty, ranking) in zip(panels, ranks.items(), strict=True):
        rows = [_ranked(row, styles[row.solver]) for row in ranking.itertuples()]
        _draw(axes, rows, n_rows, (0.8, 1.15 * high ** (1 + 0.15 * is_any_stopped)))
        axes.set(title=penalty_name(penalty), xlabel="Time against the best")
        remarks = [(-1, "Time", "Solved")]
        remarks += [
            (r.Index, signed(r.sign, r.ratio), f"{r.solved}/{r.cases}")
            for r in ranking.itertuples()
        ]
        for place, *cells in remarks:
            for offset, cell in zip(np.add((32, 64), 18 * is_any_stopped), cells, strict=True):
                _remark(axes, place, cell, offset, "right")
    figure.suptitle(heading, x=0.01, ha="left", size=9.5, weight="bold")
    roles = {styles[solver].role for ranking in ranks.values() for solver in ranking["solver"]}
    mark: dict[str, Any] = {"color": GREY, "linestyle": "", "markersize": 4.5}
    key = {
        name: Line2D([], [], marker=MARKERS[r], **mark) for r, name in _ROLES.items() if r in roles
    }
    key["missed a case"] = Line2D([], [], marker="o", mfc="white", **mark)
    if is_any_stopped:
        key["stopped, so at least this"] = Line2D([], [], marker=">", color=GREY, markersize=3.5)
    key["95% interval"] = Line2D([], [], color=GREY)
    figure.legend(
        key.values(),
        key,
        loc="outside lower center",
        ncols=6,
        columnspacing=1,
        frameon=False,
        handletextpad=0.4,
    )
    return figure


def duel_figure(
    field: Standings,
    pair: tuple[str, str],
    styles: dict[str, Style],
    heading: str,
) -> Figure:
    """Return the first solver's time over the second's, overall and on each case."""
    a, b = field.seconds.columns.get_indexer(pd.Index(pair))
    labels = case_labels(field.cases.index)
    rows = [_met(field, k, (a, b), styles, labels) for k in range(len(field.cases))]
    rows.sort(key=lambda row: np.nan_to_num(row.figures[0], nan=np.inf))
    ratio, low, high, is_bound = (figures[a, b] for figures in compare(field)[:4])
    stopped, overall = field.behind.any(axis=0).astype(int), [ratio, low, high]
    if np.isfinite(ratio):
        sign = ">" if is_bound else ""
        row = _paired("All, misses included", overall, pair, styles, sign)
        rows.insert(0, row._replace(is_bold=True, open_side=stopped[a] - stopped[b]))
    ends = [] if stopped[[a, b]].any() else overall
    reach = 1.4 * np.exp(
        np.nanmax(np.abs(np.log([1.5, *ends, *(row.figures[0] for row in rows)]))) * 1.1
    )
    figure = Figure((WIDTH, 0.95 + _ROW_INCHES * len(rows)))
    axes = figure.subplots()
    _draw(axes, rows, len(rows), (1 / reach, reach))
    axes.set(title=heading, xlabel=f"← {pair[0]} is faster        {pair[1]} is faster →")
    return figure


def leader_times_figure(field: Standings, styles: dict[str, Style]) -> Figure:
    """Return the leader's time on each case, by workload."""
    leader, labels, rows = field.seconds.columns[field.leader], case_labels(field.cases.index), []
    for workload, words in WORKLOADS.items():
        times = field.seconds[leader][field.cases["workload"] == workload].sort_values()
        if len(times):
            rows.append(_Row(words.capitalize(), [np.nan] * 3, _UNDECIDED, "", is_bold=True))
        for case, seconds in times.items():
            place = field.seconds.index.get_loc(case), field.leader
            if field.solved.iloc[place]:
                remark = format_seconds(seconds)
            else:
                lag, seconds = format_lag(seconds / field.best[place[0]]), np.nan
                remark = lag if field.behind[place] else "not solved"
            rows.append(_Row(labels[case], [seconds, np.nan, np.nan], styles[leader], remark))
    times = np.array([1e-3, 1, *(row.figures[0] for row in rows)])
    figure = Figure((WIDTH, 0.8 + _ROW_INCHES * len(rows)))
    axes = figure.subplots()
    _draw(axes, rows, len(rows), (np.nanmin(times) / 1.5, np.nanmax(times) * 1.5))
    axes.xaxis.set_major_formatter(lambda value, _: format_seconds(value))
    axes.set_title(f"How long {shortened(leader)} takes on each case")
    return figure


def _shown(ranking: pd.DataFrame) -> pd.DataFrame:
    """Return the rows to draw, each with its label and the end of the line that it is given."""
    families = ranking["solver"].map(family)
    is_shown = ranking["solver"].isin(uncrowded(ranking["solver"].tolist()))
    best_of = families + ", best of " + families.groupby(families).transform("size").astype(str)
    label = ranking["solver"].where(is_shown.groupby(families).transform("all"), best_of)
    high = ranking["ratio_high"].mask(ranking["stopped"] > 0, ranking["ratio"])
    return ranking.assign(label=label, ratio_high=high)[is_shown].reset_index(drop=True)


def _ranked(row: Any, style: Style) -> _Row:
    figures = [row.ratio, row.ratio_low, row.ratio_high]
    looks = row.solved + row.stopped < row.cases, row.Index == 0, style.role == YOURS
    return _Row(row.label, figures, style, "", *looks, int(row.stopped > 0 and row.Index > 0))


def _met(
    field: Standings,
    place: int,
    columns: tuple[int, int],
    styles: dict[str, Style],
    labels: dict[str, str],
) -> _Row:
    """Return the row of two solvers on one case."""
    a, b = columns
    name, pair = labels[field.cases.index[place]], tuple(field.seconds.columns[[a, b]])
    solved, behind = field.solved.iloc[place, [a, b]], field.behind[place, [a, b]]
    ratio = field.seconds.iloc[place, a] / field.seconds.iloc[place, b]
    if solved.all():
        reach = field.reach_on(place)[a, b]
        return _paired(name, [ratio, ratio / reach, ratio * reach], pair, styles)
    remark = f"only {shortened(solved.idxmax(), 16)}" if solved.any() else "neither solves it"
    if solved.any() and behind.any():
        # One that was stopped has lost only if it had run for longer than the other needs.
        if ratio ** (side := 1 if behind[0] else -1) > 1:
            return _paired(name, [ratio] * 3, pair, styles, ">")._replace(open_side=side)
        remark = "stopped sooner"
    return _Row(name, [np.nan] * 3, _UNDECIDED, remark)


def _paired(
    name: str, figures: Any, pair: tuple[str, ...], styles: dict[str, Style], sign: str = ""
) -> _Row:
    ratio, low, high = figures
    style = styles[pair[0]] if high < 1 else styles[pair[1]] if low > 1 else _UNDECIDED
    return _Row(name, figures, style, in_words(sign, max(ratio, 1 / ratio)))


def _remark(axes: Axes, place: int, text: str, offset: int, side: str) -> None:
    at = (1, place), (offset, 0), ("axes fraction", "data"), "offset points"
    axes.annotate(text, *at, annotation_clip=False, ha=side, va="center", color=GREY, size=8)


def _draw(axes: Axes, rows: list[_Row], n_rows: int, limits: tuple[float, float]) -> None:
    axes.set(xscale="log", xlim=limits, ylim=(n_rows - 0.4, -0.6))
    axes.set_yticks(range(len(rows)), [shortened(row.name) for row in rows])
    for place, (row, name) in enumerate(zip(rows, axes.get_yticklabels(), strict=True)):
        (ratio, low, high), colour = row.figures, row.style.colour
        if row.open_side:
            low, high = (low, ratio) if row.open_side > 0 else (ratio, high)
            arrow = {"arrowstyle": "<-", "color": colour, "shrinkA": 0, "shrinkB": 0}
            tip = 14 * row.open_side, 0
            axes.annotate("", (ratio, place), tip, "data", "offset points", arrow, zorder=1.9)
        axes.plot([low, high], [place] * 2, color=colour, linewidth=1.2)
        face = "white" if row.is_hollow else colour
        axes.plot(ratio, place, MARKERS[row.style.role], color=colour, mfc=face, markersize=4.5)
        _remark(axes, place, row.remark, 5, "left")
        name.set_fontweight("bold" if row.is_bold or row.is_marked else "normal")
        if row.is_marked:
            axes.axhspan(place - 0.5, place + 0.5, color="#FBEAF5", zorder=0)
    decades = np.log10(limits[1] / limits[0])
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 1.8 else (1,)))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(lambda value, _: format_factor(max(value, 1 / value)))
    axes.axvline(1, color="0.6", linewidth=0.8, zorder=1)
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
