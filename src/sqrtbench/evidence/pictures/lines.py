"""Lines: those in front with their names beside them, and the rest quiet."""

from collections.abc import Collection, Mapping, Sequence
from itertools import chain, tee
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from sqrtbench.core.types import Array
from sqrtbench.evidence.pictures.canvas import MARKERS, QUIET, plain_ticks, wrapped
from sqrtbench.evidence.style import Style

# Where a label is tried, in points from its place on the line.
_OFFSETS = np.array(
    [(7, 0), (-7, 0), (4, 8), (-4, 8), (4, -8), (-4, -8), (4, 18), (-4, 18), (4, -18)]
)
# A text, its colour, and the x and y of its line.
Label = tuple[str, str, Any, Any]
# A light colour is too faint for text, so a label keeps only this share of its brightness.
_INK = 0.72
# A longer label goes on in another line.
_LABEL_LETTERS = 40


def draw_lines(
    axes: Axes,
    lines: Mapping[str, tuple[Any, Any]],
    styles: dict[str, Style],
    front: Sequence[str],
    stopped: Collection[str] = (),
    **more: Any,
) -> list[Label]:
    """Draw each solver's (x, y), and return the labels of those in front.

    The line of one that was stopped has a hollow end.
    """
    for solver, (x, y) in lines.items():
        if solver not in front:
            axes.plot(x, y, color=QUIET, linewidth=0.6, marker="." * (len(x) == 1), zorder=1.6)
    shown = [solver for solver in front if solver in lines]
    for solver in reversed(shown):
        end: dict[str, Any] = {"markerfacecolor": "white"} if solver in stopped else {}
        axes.plot(*lines[solver], **line_style(styles[solver]) | end | more)
    axes.grid()
    return [(solver, styles[solver].colour, *lines[solver]) for solver in shown]


def line_style(style: Style) -> dict[str, Any]:
    """Return matplotlib's settings for a solver's line."""
    dashes = (0, np.divide(style.dashes, 2).tolist()) if style.dashes else "-"
    marks = {"marker": MARKERS[style.role], "markersize": 4, "markevery": [-1]}
    return {"color": style.colour, "linestyle": dashes, "linewidth": 1.6} | marks


def place_labels(figure: Figure, labels: dict[Axes, list[Label]]) -> None:
    """Write each label beside its line, as near the end as is free. Nothing may move after this."""
    for axes in figure.axes:
        plain_ticks(axes)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for axes, own in labels.items():
        paths = [_along(axes, x, y) for _, _, x, y in own]
        taken: list[Bbox] = []
        for (text, colour, _, _), path in zip(own, paths, strict=True):
            taken.append(_place(axes, text, colour, path, np.concatenate(paths), taken))


def _along(axes: Axes, x: Any, y: Any) -> Array:
    """Return points a few pixels apart on a line, from its end back."""
    points = axes.transData.transform(np.column_stack([x, y]))[::-1]
    lengths = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
    places = np.arange(0, min(lengths[-1], 1e4) + 1, 3)
    return np.column_stack([np.interp(places, lengths, side) for side in points.T])


def _place(
    axes: Axes, text: str, colour: str, path: Array, lines: Array, taken: list[Bbox]
) -> Bbox:
    backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}
    label = axes.text(
        0, 0, wrapped(text, _LABEL_LETTERS), va="center", weight="bold", size=8, bbox=backing
    )
    red, green, blue = (_INK * part for part in to_rgb(colour))
    label.set(in_layout=False, color=(red, green, blue))
    (width, height), scale = label.get_window_extent().size, axes.figure.dpi / 72
    corners = path[::3, None] + scale * _OFFSETS - [0, height / 2]
    corners[..., 0] -= width * (_OFFSETS[:, 0] < 0)
    corners, frame = corners.reshape(-1, 2), axes.bbox.padded(4)
    inside = corners[
        ((corners >= frame.p0) & (corners + np.array([width, height]) <= frame.p1)).all(axis=1)
    ]
    boxes = (Bbox.from_bounds(a, b, width, height) for a, b in (inside if len(inside) else corners))
    first = next(boxes)
    # If no spot is free, it is better to cover a line than a name.
    apart, spare = tee(box for box in chain([first], boxes) if not box.count_overlaps(taken))
    free = (box for box in apart if not box.padded(1).count_contains(lines))
    box = next(chain(free, spare), first)
    x, y = axes.transData.inverted().transform((box.x0, box.y0 + height / 2))
    label.set_position((x, y))
    return box
