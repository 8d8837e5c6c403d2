"""Ratios with their intervals, a row each: all solvers against the best, or two on each case."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from sqrtbench.evidence.pictures.canvas import GREY, MARKERS, WIDTH, shortened
from sqrtbench.evidence.ranking import figure_cell, format_factor, penalty_name, rank, ratios
from sqrtbench.evidence.standings import Standings
from sqrtbench.evidence.style import OURS, PEER, YOURS, Style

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


def ranking_figure(fields: dict[str, Standings], styles: dict[str, Style], heading: str) -> Figure:
    """Return the solvers by time against the best, with a panel for each penalty."""
    ranks = {penalty: rank(field) for penalty, field in fields.items()}
    n_rows = max(map(len, ranks.values()))
    high = np.nanmax([2, *(r[["ratio", "ratio_high"]].max(axis=None) for r in ranks.values())])
    heading = textwrap.fill(heading, 88)
    figure = Figure((WIDTH, 1.35 + 0.17 * heading.count("\n") + _ROW_INCHES * n_rows))
    panels = figure.subplots(1, len(ranks), squeeze=False)[0]
    for axes, (penalty, ranking) in zip(panels, ranks.items(), strict=True):
        rows = [_ranked(row, styles[row.solver]) for row in ranking.itertuples()]
        _draw(axes, rows, n_rows, (0.8, 1.15 * high))
        axes.set(title=penalty_name(penalty), xlabel="Time against the best")
        remarks = [(-1, "Time", "Solved")]
        remarks += [
            (r.Index, figure_cell(r.ratio, "×"), f"{r.solved}/{r.cases}")
            for r in ranking.itertuples()
        ]
        for place, *cells in remarks:
            for offset, cell in zip((32, 64), cells, strict=True):
                _remark(axes, place, cell, offset, "right")
    figure.suptitle(heading, x=0.01, ha="left", size=9.5, weight="bold")
    roles = {styles[solver].role for ranking in ranks.values() for solver in ranking["solver"]}
    mark: dict[str, Any] = {"color": GREY, "linestyle": "", "markersize": 4.5}
    key = {
        name: Line2D([], [], marker=MARKERS[r], **mark) for r, name in _ROLES.items() if r in roles
    }
    key["missed a case, charged the time limit"] = Line2D([], [], marker="o", mfc="white", **mark)
    key["95% interval"] = Line2D([], [], color=GREY)
    figure.legend(
        key.values(), key, loc="outside lower center", ncols=5, frameon=False, handletextpad=0.4
    )
    return figure


def duel_figure(
    field: Standings,
    pair: tuple[str, str],
    styles: dict[str, Style],
    labels: dict[str, str],
    heading: str,
) -> Figure:
    """Return the first solver's time over the second's, overall and on each case."""
    places, rows = field.seconds.columns.get_indexer(pd.Index(pair)), []
    for place, (case, (mine, theirs)) in enumerate(field.seconds[list(pair)].iterrows()):
        solved, ratio = field.solved.loc[case, list(pair)], mine / theirs
        if solved.all():
            reach = field.reach_on(place)[tuple(places)]
            rows.append(_paired(labels[case], [ratio, ratio / reach, ratio * reach], pair, styles))
        else:
            remark = (
                f"only {shortened(solved.idxmax(), 16)}" if solved.any() else "neither solves it"
            )
            rows.append(_Row(labels[case], [np.nan] * 3, _UNDECIDED, remark))
    rows.sort(key=lambda row: np.nan_to_num(row.figures[0], nan=np.inf))
    overall = ratios(field, places[1:].tolist())[:, places[0], 0]
    rows.insert(0, _paired("All, misses charged", overall, pair, styles)._replace(is_bold=True))
    reach = 1.4 * np.exp(
        np.nanmax(np.abs(np.log([1.5, *overall, *(row.figures[0] for row in rows)])))
    )
    figure = Figure((WIDTH, 0.95 + _ROW_INCHES * len(rows)))
    axes = figure.subplots()
    _draw(axes, rows, len(rows), (1 / reach, reach))
    axes.set(title=heading, xlabel=f"← {pair[0]} is faster        {pair[1]} is faster →")
    return figure


def _ranked(row: Any, style: Style) -> _Row:
    figures = [row.ratio, row.ratio_low, row.ratio_high]
    looks = row.solved < row.cases, row.Index == 0, style.role == YOURS
    return _Row(row.solver, figures, style, "", *looks)


def _paired(name: str, figures: Any, pair: tuple[str, str], styles: dict[str, Style]) -> _Row:
    ratio, low, high = figures
    style = styles[pair[0]] if high < 1 else styles[pair[1]] if low > 1 else _UNDECIDED
    return _Row(
        name, figures, style, "" if np.isnan(ratio) else format_factor(max(ratio, 1 / ratio))
    )


def _remark(axes: Axes, place: int, text: str, offset: int, side: str) -> None:
    at = (1, place), (offset, 0), ("axes fraction", "data"), "offset points"
    axes.annotate(text, *at, annotation_clip=False, ha=side, va="center", color=GREY, size=8)


def _draw(axes: Axes, rows: list[_Row], n_rows: int, limits: tuple[float, float]) -> None:
    axes.set(xscale="log", xlim=limits, ylim=(n_rows - 0.4, -0.6))
    axes.set_yticks(range(len(rows)), [shortened(row.name) for row in rows])
    for place, (row, name) in enumerate(zip(rows, axes.get_yticklabels(), strict=True)):
        (ratio, low, high), colour = row.figures, row.style.colour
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
