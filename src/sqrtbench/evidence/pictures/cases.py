"""Pictures of each time against the best on its case: the profile and the heat map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from sqrtbench.core.names import counted
from sqrtbench.evidence.curves import case_labels
from sqrtbench.evidence.endings import words_on
from sqrtbench.evidence.pictures.canvas import GREY, WIDTH, time_axis, wrapped
from sqrtbench.evidence.pictures.lines import draw_lines, place_labels
from sqrtbench.evidence.ranking import format_factor, ranked
from sqrtbench.evidence.standings import Standings
from sqrtbench.evidence.style import Lineup
from sqrtbench.evidence.summary import format_bound
from sqrtbench.harness.race.schedule import TIE_FACTOR

# The factor of the deepest shade, and that from which a cell's text is white.
_DEEPEST, _DARK = 1000, 60
# With more solvers than this, a cell has room for a sign but not for words.
_MOST_WORDED = 7
# So many letters fit side by side under the cells.
_LEVEL_LETTERS = 50
_SIGNS = "> stopped, so at least this     × failed     – does not apply"


def profile_figure(field: Standings, lineup: Lineup, heading: str) -> Figure:
    """Return the performance profile. A line ends where its solver was first stopped."""
    order, notes = ranked(field), []
    # Where none solved a case and one was stopped, there is no best time to be within a factor of.
    is_open = np.isnan(field.best) & field.behind.any(axis=1)
    lines, stopped = {}, set()
    if not is_open.all():
        known = field.part(~is_open)
        profile = known.profile()
        lines = {solver: profile[solver] for solver in lineup.shown(order)}
        horizons = zip(known.seconds.columns, known.horizons, strict=True)
        stopped = {solver for solver, horizon in horizons if profile[solver][0][-1] >= horizon}
    # The plot ends soon after the last step or stop, since the lines are level from there on.
    end = 1.3 * max([2, *(x[-1 if name in stopped else -2] for name, (x, _) in lines.items())])
    lines = {name: (np.minimum(x, end).tolist(), y) for name, (x, y) in lines.items()}
    if stopped & set(lines):
        notes.append("A hollow end is where the solver was first stopped; nothing is known beyond.")
    if is_open.any():
        notes.append(f"This leaves out {counted(is_open.sum(), 'case')} that none finished.")
    figure = Figure((WIDTH, 3.5))
    axes = figure.subplots()
    labels = draw_lines(axes, lines, lineup.styles, lineup.highlighted(order), stopped)
    axes.set(xscale="log", title=heading, ylim=(-0.03, 1.09), ylabel="Cases solved")
    axes.set(xlim=(end**-0.02, end**1.04), xlabel="Within this factor of the best time")
    time_axis(axes.xaxis, 9, format_factor)
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:.0%}")
    if notes:
        figure.supxlabel(" ".join(notes), x=0.01, ha="left", size=7.5, color=GREY)
    place_labels(figure, {axes: labels})
    return figure


def heat_map_figure(field: Standings, lineup: Lineup, heading: str) -> Figure:
    """Return each solver's time over the best on each case."""
    solvers = lineup.shown(ranked(field))
    is_known = field.solved | (field.behind & (field.slowdowns >= TIE_FACTOR))
    slowdowns = field.slowdowns.where(is_known)[solvers]
    labels = [wrapped(label, 36) for label in case_labels(slowdowns.index).values()]
    row_inches = 0.11 * max(2, *(label.count("\n") + 1 for label in labels)) + 0.03
    figure = Figure((WIDTH, 1.7 + row_inches * len(slowdowns)))
    axes = figure.subplots()
    image = axes.imshow(slowdowns, cmap="Blues", norm=LogNorm(1, _DEEPEST), aspect="auto")
    axes.set_xticks(range(len(solvers)), [wrapped(solver, 24) for solver in solvers])
    if len(solvers) * max(map(len, solvers)) > _LEVEL_LETTERS:
        for name in axes.get_xticklabels():
            name.set(rotation=45, horizontalalignment="right", rotation_mode="anchor")
    axes.set_yticks(range(len(slowdowns)), labels, size=7)
    axes.tick_params(length=0)
    is_worded = len(solvers) <= _MOST_WORDED
    columns = field.seconds.columns.get_indexer(slowdowns.columns)
    for (row, column), factor in np.ndenumerate(slowdowns.to_numpy()):
        _draw_cell(axes, field, (row, columns[column]), column, factor, is_worded)
    figure.colorbar(image, label="Time over the best", format="%g×", aspect=30, pad=0.02)
    figure.suptitle(heading, x=0.01, ha="left", size=9.5, weight="bold")
    if not is_worded and not field.solved[solvers].all(axis=None):
        figure.supxlabel(_SIGNS, size=7.5, color=GREY)
    return figure


def _draw_cell(
    axes: Axes, field: Standings, job: tuple[int, int], column: int, factor: float, is_worded: bool
) -> None:
    if field.solved.iloc[job]:
        text = f"{factor:.1f}" if factor < 9.95 else f"{float(f'{factor:.2g}'):,.0f}"
    elif not is_worded:
        text = ">" if field.behind[job] else "×" if field.failed[job] else "–"
    elif factor > 0:
        text = f"stopped\n{format_bound(factor)}"
    else:
        text = wrapped(words_on(field, *job), 11)
    if field.failed[job]:
        axes.add_patch(Rectangle((column - 0.5, job[0] - 0.5), 1, 1, color="#FBE3D2", linewidth=0))
    colour, size = "white" if factor > _DARK else "0.1", 6.5 if is_worded else 5.5
    axes.text(
        column, job[0], text, ha="center", va="center", size=size, color=colour, linespacing=1
    )
