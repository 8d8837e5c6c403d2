"""Rows of ratios with their intervals, on one log scale."""

import math
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator

from sqrtbench.evidence.pictures.canvas import GREY, MARKERS, wrapped
from sqrtbench.evidence.ranking import WIDEST_INTERVAL, format_factor
from sqrtbench.evidence.style import Style

ROW_INCHES = 0.185
# Names of more letters than the first are in small print, and after the second start a new line.
_LARGE_LETTERS, _NAME_LETTERS = 30, 60


class Row(NamedTuple):
    """A name, a value with its interval, and a remark on the right."""

    name: str
    style: Style
    remark: str = ""
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    open_side: int = 0  # Of a value that is only a bound: 1 for the right, -1 for the left.
    is_hollow: bool = False
    is_bold: bool = False
    is_marked: bool = False
    note: str = ""  # Written across the track, where it has no value.

    @property
    def has_interval(self) -> bool:
        """Whether it has an interval that says something, with ends that read differently."""
        ends = {format_factor(self.low), format_factor(self.high)}
        is_useful = self.low < self.high < WIDEST_INTERVAL * self.low
        return is_useful and len(ends) > 1 and not self.open_side


def rows_inches(rows: list[Row], letters: int = _NAME_LETTERS) -> float:
    """Return the height that some rows need."""
    n_lines = max((wrapped(row.name, letters).count("\n") + 1 for row in rows), default=1)
    return len(rows) * max(ROW_INCHES, 0.11 * n_lines)


def write_beside(axes: Axes, place: float, text: str, offset: float, side: str = "left") -> None:
    """Write a text to the right of a row, so many points from the track."""
    at = (1, place), (offset, 0), ("axes fraction", "data"), "offset points"
    axes.annotate(text, *at, annotation_clip=False, ha=side, va="center", color=GREY, size=7.5)


def draw_rows(
    axes: Axes,
    rows: list[Row],
    limits: tuple[float, float],
    n_ticks: int = 8,
    letters: int = _NAME_LETTERS,
) -> None:
    """Draw each row, the first on top. Names are wrapped at so many letters."""
    axes.set(xscale="log", xlim=limits, ylim=(len(rows) - 0.4, -0.6))
    axes.set_yticks(range(len(rows)), [wrapped(row.name, letters) for row in rows])
    for place, (row, name) in enumerate(zip(rows, axes.get_yticklabels(), strict=True)):
        _draw_row(axes, place, row)
        name.set_fontweight("bold" if row.is_bold or row.is_marked else "normal")
    if any(len(row.name) > min(letters, _LARGE_LETTERS) for row in rows):
        axes.tick_params(axis="y", labelsize=7)
    is_fine = 3 * math.log10(limits[1] / limits[0]) < 0.7 * n_ticks
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_fine else (1,), numticks=n_ticks))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(lambda value, _: format_factor(value))
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")


def _draw_row(axes: Axes, place: int, row: Row) -> None:
    colour = row.style.colour
    if row.open_side:
        arrow = {"arrowstyle": "<-", "color": colour, "shrinkA": 0, "shrinkB": 0}
        tip = 14 * row.open_side, 0
        axes.annotate("", (row.value, place), tip, "data", "offset points", arrow, zorder=1.9)
    if row.has_interval:
        axes.plot([row.low, row.high], [place] * 2, color=colour, linewidth=1.2)
    face = "white" if row.is_hollow else colour
    axes.plot(row.value, place, MARKERS[row.style.role], color=colour, mfc=face, markersize=5)
    if row.note:
        across = axes.get_yaxis_transform()
        note = axes.text(0.5, place, row.note, transform=across, ha="center", va="center")
        note.set(color=GREY, size=7, in_layout=False, bbox={"fc": "white", "lw": 0, "pad": 0.5})
    if row.remark:
        write_beside(axes, place, row.remark, 5)
    if row.is_marked:
        axes.axhspan(place - 0.5, place + 0.5, color="#FBEAF5", zorder=0)
