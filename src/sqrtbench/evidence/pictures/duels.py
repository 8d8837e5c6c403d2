"""A row for each case: two solvers head to head, or the leader's times."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sqrtbench.core.names import counted
from sqrtbench.evidence.curves import case_labels
from sqrtbench.evidence.endings import FAILED, SKIPPED, STOPPED, words_on
from sqrtbench.evidence.pairs import compare
from sqrtbench.evidence.pictures.canvas import WIDTH, wrapped
from sqrtbench.evidence.pictures.tracks import Row, draw_rows, rows_inches
from sqrtbench.evidence.ranking import format_factor, format_seconds
from sqrtbench.evidence.standings import Standings
from sqrtbench.evidence.style import OURS, Style
from sqrtbench.evidence.summary import WORKLOADS, format_bound
from sqrtbench.harness.race.schedule import TIE_FACTOR

_UNDECIDED = Style("0.55", (), OURS)


def duel_figure(
    field: Standings, pair: tuple[str, str], styles: dict[str, Style], heading: str
) -> Figure:
    """Return the first solver's time over the second's, overall and on each case."""
    a, b = field.seconds.columns.get_indexer(pd.Index(pair))
    looks = styles[pair[0]], styles[pair[1]]
    labels = case_labels(field.cases.index).values()
    rows = [
        _met(field, place, a, b, looks)._replace(name=label) for place, label in enumerate(labels)
    ]
    rows.sort(key=lambda row: np.nan_to_num(row.value, nan=np.inf))
    overall = _overall(field, a, b, looks)
    rows.insert(
        0,
        overall._replace(name=f"All {counted(compare(field).n_cases[a, b], 'case')}", is_bold=True),
    )
    ends = [overall.low, overall.high] if overall.has_interval else []
    values = [1.5, *ends, *(row.value for row in rows)]
    reach = 1.4 * np.exp(1.15 * np.nanmax(np.abs(np.log(values))))
    figure = Figure((WIDTH, 1.05 + rows_inches(rows)))
    axes = figure.subplots()
    draw_rows(axes, rows, (1 / reach, reach))
    axes.axvline(1, color="0.6", linewidth=0.8, zorder=1)
    axes.xaxis.set_major_formatter(lambda value, _: format_factor(max(value, 1 / value)))
    for x, side, words in ((0.48, "right", f"← {pair[0]}"), (0.52, "left", pair[1])):
        text = wrapped(f"{words} is faster{' →' * (side == 'left')}", 30)
        axes.annotate(text, (x, 0), (0, -20), "axes fraction", "offset points", ha=side, va="top")
    figure.suptitle(heading, x=0.01, ha="left", size=9.5, weight="bold")
    return figure


def leader_times_figure(field: Standings, styles: dict[str, Style]) -> Figure:
    """Return the leader's time on each case, by workload."""
    leader, labels, rows = field.seconds.columns[field.leader], case_labels(field.cases.index), []
    times = field.seconds[leader].where(field.solved[leader])
    for workload, words in WORKLOADS.items():
        own = times[field.cases["workload"] == workload].sort_values()
        if len(own):
            rows.append(Row(words.capitalize(), _UNDECIDED, is_bold=True))
        for case, seconds in own.items():
            remark = words_on(field, times.index.get_loc(case), field.leader)
            rows.append(Row(labels[case], styles[leader], remark, seconds))
    figure = Figure((WIDTH, 0.8 + rows_inches(rows)))
    axes = figure.subplots()
    draw_rows(axes, rows, (np.nanmin([1e-3, *times]) / 1.5, np.nanmax([1, *times]) * 1.5))
    axes.xaxis.set_major_formatter(lambda value, _: format_seconds(value))
    heading = wrapped(f"How long {leader} takes on each case", 85)
    figure.suptitle(heading, x=0.01, ha="left", size=9.5, weight="bold")
    return figure


def _overall(field: Standings, a: int, b: int, looks: tuple[Style, Style]) -> Row:
    """Return the row of all cases that apply to both. A bound may be on either side."""
    pairs = compare(field)
    for side, slower, faster in ((1, a, b), (-1, b, a)):
        if pairs.is_bound[slower, faster]:
            look = looks[side > 0] if pairs.low[slower, faster] > 1 else _UNDECIDED
            return _bound(pairs.ratio[slower, faster], side, look)
    if math.isnan(pairs.ratio[a, b]):
        return Row("", _UNDECIDED, note="no ratio measured")
    return _measured(pairs.ratio[a, b], pairs.low[a, b], pairs.high[a, b], looks)


def _met(field: Standings, place: int, a: int, b: int, looks: tuple[Style, Style]) -> Row:
    """Return the row of two solvers on one case."""
    names, seconds = field.seconds.columns, field.seconds.iloc[place].to_numpy()
    unsolved = [k for k in (a, b) if not field.solved.iloc[place, k]]
    if not unsolved:
        ratio, reach = seconds[a] / seconds[b], field.reach_on(place)[a, b]
        return _measured(ratio, ratio / reach, ratio * reach, looks)
    if len(unsolved) == 2:
        mine, theirs = (_kind(field, place, k) for k in unsolved)
        both = "neither applies" if mine == SKIPPED else f"both {mine}"
        return Row(
            "",
            _UNDECIDED,
            note=both if mine == theirs else f"{names[a]} {mine}, {names[b]} {theirs}",
        )
    slower, faster, side = (a, b, 1) if unsolved == [a] else (b, a, -1)
    # One that was stopped has lost only if it had run for longer than the other needs.
    factor = seconds[slower] / seconds[faster]
    if field.behind[place, slower] and factor >= TIE_FACTOR:
        return _bound(factor, side, looks[side > 0])
    sooner = (
        ", sooner than the other finished" if field.behind[place, slower] and factor < 1 else ""
    )
    return Row("", _UNDECIDED, note=f"{names[slower]} {words_on(field, place, slower)}{sooner}")


def _kind(field: Standings, place: int, solver: int) -> str:
    if field.skipped[place, solver]:
        return SKIPPED
    return STOPPED if field.behind[place, solver] else FAILED


def _measured(ratio: float, low: float, high: float, looks: tuple[Style, Style]) -> Row:
    look = looks[0] if high < 1 else looks[1] if low > 1 else _UNDECIDED
    return Row("", look, format_factor(max(ratio, 1 / ratio)), ratio, low, high)


def _bound(factor: float, side: int, look: Style) -> Row:
    return Row("", look, format_bound(factor), factor**side, open_side=side)
