"""Time against a parameter, as both the page and a printed figure draw it."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Line(NamedTuple):
    """A solver's seconds at some values."""

    solver: str
    label: str
    x: list[float]
    y: list[float]


class Point(NamedTuple):
    """A setting's seconds and their interval; ``outcome`` is "solved", "missed" or "behind"."""

    solver: str
    x: float
    y: float
    low: float | None
    high: float | None
    outcome: str


@dataclass(frozen=True)
class Plot:
    """Lines and points, with time on a log axis.

    Attributes
    ----------
    name, title, parameter
        What its file, its heading and its x axis are called.
    front
        The solvers whose lines are named.
    words
        If the values are no numbers, what 0, 1, 2 and so on stand for.
    level
        Seconds to rule a line at.
    crossings
        Where two lines cross: the solvers, the value, the seconds, and all that in words.
    """

    name: str
    title: str
    parameter: str
    lines: list[Line]
    front: list[str]
    is_log: bool = True
    words: list[str] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    level: float | None = None
    crossings: list[tuple[str, str, float, float, str]] = field(default_factory=list)
