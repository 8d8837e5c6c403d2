"""Solvers by their time against the best of them."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sqrtbench.evidence.parameters import family
from sqrtbench.evidence.pictures.canvas import GREY, MARKERS, WIDTH, add_key, wrapped
from sqrtbench.evidence.pictures.tracks import Row, draw_rows, rows_inches, write_beside
from sqrtbench.evidence.ranking import penalty_name, rank, ranked, signed, solved_cell
from sqrtbench.evidence.standings import Standings
from sqrtbench.evidence.style import OURS, PEER, YOURS, Lineup

_ROLES = {OURS: "ours", PEER: "a peer", YOURS: "yours"}
# A longer name goes on in another line, to leave room for the columns.
_NAME_LETTERS = 36
# Where the column of times ends and that of solved cases begins, in points from the track.
_TIME_END, _SOLVED_START = 50, 58


class Ranking(NamedTuple):
    """Some solvers' rows, their cells under Time and Solved, and whom the ratios are to."""

    leader: str
    rows: list[Row]
    cells: list[tuple[str, str]]


def ranking_of(field: Standings, solvers: list[str], lineup: Lineup) -> Ranking:
    """Return the ranking of some solvers, against the first of them in preference."""
    names = field.seconds.columns
    leader = next(int(place) for place in field.preference if names[place] in solvers)
    rows, cells = [], []
    for row in (row for row in rank(field, leader).itertuples() if row.solver in solvers):
        kin = [name for name in names if family(name) == family(row.solver)]
        best_of = f"{family(row.solver)}, best of {len(kin)}"
        style, why = (
            lineup.styles[row.solver],
            "no ratio measured" if row.solved else "solved nothing",
        )
        rows.append(
            Row(
                row.solver if set(kin) <= set(solvers) else best_of,
                style,
                value=row.ratio,
                low=row.ratio_low,
                high=row.ratio_high,
                open_side=int(row.sign == ">"),
                is_hollow=row.failed > 0,
                is_bold=row.is_leader,
                is_marked=style.role == YOURS,
                note="" if row.ratio > 0 else why,
            )
        )
        cells.append((signed(row.sign, row.ratio), solved_cell(row)))
    return Ranking(names[leader], rows, cells)


def common_limits(rankings: list[Ranking]) -> tuple[float, float]:
    """Return the ends of a scale that holds every row, with room for an arrow."""
    rows = [row for ranking in rankings for row in ranking.rows]
    values = [row.value for row in rows]
    values += [end for row in rows if row.has_interval for end in (row.low, row.high)]
    low, high = np.nanmin([1, *values]), np.nanmax([2, *values])
    bound = np.nanmax([1, *(row.value for row in rows if row.open_side)])
    span = high / low
    return low / span**0.06, max(high * span**0.04, bound * span**0.18)


def draw_ranking(
    axes: Axes, ranking: Ranking, limits: tuple[float, float], n_ticks: int, letters: int
) -> None:
    """Draw a ranking, with its columns of figures on the right."""
    draw_rows(axes, ranking.rows, limits, n_ticks, letters)
    axes.axvline(1, color="0.6", linewidth=0.8, zorder=1)
    axes.set_xlabel(f"Time against {wrapped(ranking.leader, letters)}")
    for place, (time, solved) in enumerate([("Time", "Solved"), *ranking.cells], -1):
        write_beside(axes, place, time, _TIME_END, "right")
        write_beside(axes, place, solved, _SOLVED_START)


def ranking_key(rankings: list[Ranking]) -> dict[str, Line2D]:
    """Return a legend of the signs that some rankings use."""
    rows = [row for ranking in rankings for row in ranking.rows if row.value > 0]
    mark: dict[str, Any] = {"color": GREY, "linestyle": "", "markersize": 4.5}
    roles = {row.style.role for row in rows}
    key = {
        words: Line2D([], [], marker=MARKERS[role], **mark)
        for role, words in _ROLES.items()
        if role in roles and len(roles) > 1
    }
    if any(row.is_hollow for row in rows):
        key["failed on a case"] = Line2D([], [], marker="o", mfc="white", **mark)
    if any(row.open_side for row in rows):
        key["a lower bound"] = Line2D([], [], marker=">", color=GREY, markersize=3.5)
    if any(row.has_interval for row in rows):
        key["95% interval"] = Line2D([], [], color=GREY)
    return key


def ranking_figure(fields: dict[str, Standings], lineup: Lineup, heading: str) -> Figure:
    """Return the solvers by time against the best, with a panel for each penalty."""
    rankings = [ranking_of(field, lineup.shown(ranked(field)), lineup) for field in fields.values()]
    heights, heading = (
        [rows_inches(ranking.rows, _NAME_LETTERS) for ranking in rankings],
        textwrap.fill(heading, 110),
    )
    figure = Figure((WIDTH, 0.55 + 0.15 * heading.count("\n") + sum(heights) + 0.8 * len(heights)))
    panels = figure.subplots(len(rankings), squeeze=False, height_ratios=heights)[:, 0]
    for axes, penalty, ranking in zip(panels, fields, rankings, strict=True):
        draw_ranking(axes, ranking, common_limits(rankings), 8, _NAME_LETTERS)
        axes.set_title(penalty_name(penalty))
    figure.suptitle(heading, x=0.01, ha="left", size=8.5)
    add_key(figure, ranking_key(rankings))
    return figure
