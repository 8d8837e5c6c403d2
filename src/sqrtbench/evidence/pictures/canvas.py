"""What every printed picture shares: its settings, its marks, and saving it."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogFormatterSciNotation, LogLocator, NullLocator

from sqrtbench.evidence.ranking import format_seconds
from sqrtbench.evidence.style import OURS, PEER, YOURS
from sqrtbench.harness.storage import replacing

# Names are never read as formulas, fonts stay text, and the same figure gives the same file.
SETTINGS: Any = {
    "text.parse_math": False,
    "svg.hashsalt": "",
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.edgecolor": "0.6",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "figure.constrained_layout.use": True,
}
# The width of a page's text, in inches.
WIDTH = 7.0
MARKERS = {OURS: "o", PEER: "s", YOURS: "D"}
QUIET, GREY = "0.8", "0.35"
# No picture has room for a longer name.
_LONGEST_NAME = 140
# The widths of a legend's mark with its gaps, and of an average letter, in font sizes.
_KEY_HANDLE, _LETTER = 3.6, 0.56
_UNDATED: dict[str, dict[str, None]] = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


def save(figure: Figure, path: Path) -> None:
    """Write a figure in the format that its path ends in."""
    for axes in figure.axes:
        plain_ticks(axes)
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=300, metadata=_UNDATED.get(path.suffix.lower(), {}))


def plain_ticks(axes: Axes) -> None:
    """Label log axes without formulas, unless they have labels of their own."""
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            axis.set_minor_formatter("")
            if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
                axis.set_major_formatter(FuncFormatter(lambda v, _: f"{v:g}".replace("e-0", "e-")))


def time_axis(axis: Axis, n_ticks: int, label: Callable[[float], str] = format_seconds) -> None:
    """Mark a log axis, more finely the less it spans."""
    low, high = axis.get_view_interval()
    decades = math.log10(high / low)
    choices = (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3)
    marks = next((marks for marks in choices if len(marks) * decades < 0.8 * n_ticks), (1,))
    axis.set_major_locator(LogLocator(subs=marks, numticks=n_ticks))
    axis.set_major_formatter(lambda value, _: label(value))
    axis.set_minor_locator(NullLocator())


def shortened(name: str, most: int = 34) -> str:
    """Return a name that fits, with its middle left out if need be."""
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def wrapped(name: str, width: int) -> str:
    """Return a name on lines of about this many characters, broken where it has a joint."""
    lines = [""]
    for part in re.findall(rf".[^,\[ ]{{0,{width - 1}}}[, ]*", shortened(name, _LONGEST_NAME)):
        if lines[-1] and len(lines[-1] + part.rstrip()) > width:
            lines.append("")
        lines[-1] += part
    return "\n".join(line.rstrip() for line in lines)


def add_key(figure: Figure, key: dict[str, Line2D], size: float = 8) -> None:
    """Put a legend under a figure, in as many columns as fit."""
    room = figure.get_figwidth() * 72
    labels = [wrapped(label, int(room / size)) for label in key]
    widths = [size * (_KEY_HANDLE + _LETTER * max(map(len, text.split("\n")))) for text in labels]

    def fits(n_columns: int) -> bool:
        return sum(column.max() for column in np.array_split(widths, n_columns)) <= room

    if key:
        n_columns = max(filter(fits, range(1, len(key) + 1)), default=1)
        n_columns = math.ceil(len(key) / math.ceil(len(key) / n_columns))
        look = {"frameon": False, "fontsize": size, "columnspacing": 1.2, "handletextpad": 0.4}
        figure.legend(
            list(key.values()), labels, loc="outside lower center", ncols=n_columns, **look
        )
