"""One colour and line style per solver, the same in every figure."""

from collections.abc import Iterable
from typing import NamedTuple

# Okabe and Ito's palette for colour-blind readers, less its yellow, which fades on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_BLACK = "#000000"
# Six colours are too few, so the line's dashes tell the rest apart: on, off, on, off...
_DASHES: tuple[tuple[int, ...], ...] = ((), (7, 3), (2, 2), (8, 3, 2, 3), (12, 6))
# Our solvers and the peers keep their look whichever of them a run holds.
_KNOWN = (
    *("newton", "homotopy", "cd", "fista", "admm", "primal-dual"),
    *("skglm", "sklearn-lars", "sortedl1", "celer", "pycasso", "sklearn-lasso"),
    *("interior-point", "scaled", "cvxpy", "skglm-pdcd"),
    *("adelie", "glmnet", "statsmodels"),
)


class Style(NamedTuple):
    """A line's colour and its dash pattern, which is empty for a solid line."""

    colour: str
    dashes: tuple[int, ...]


def solver_styles(solvers: Iterable[str]) -> dict[str, Style]:
    """Return the style of each solver."""
    names = sorted(set(solvers))
    order = [*_KNOWN, *(name for name in names if name not in (*_KNOWN, "auto"))]
    styles = {"auto": Style(_BLACK, ())}
    for place, name in enumerate(order):
        lap, colour = divmod(place, len(COLOURS))
        styles[name] = Style(COLOURS[colour], _DASHES[lap % len(_DASHES)])
    return {name: styles[name] for name in names}
