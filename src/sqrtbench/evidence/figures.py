"""The report's pictures as matplotlib figures, for papers, notebooks and pull requests."""

import re
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from io import BytesIO
from pathlib import Path

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from sqrtbench.core.names import did_you_mean
from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.evidence.curves import AXES, case_labels, drawn_points
from sqrtbench.evidence.parameters import parameters
from sqrtbench.evidence.pictures import cases, ratios
from sqrtbench.evidence.pictures.canvas import SETTINGS, plain_ticks, save
from sqrtbench.evidence.pictures.plots import plot_figure
from sqrtbench.evidence.ranking import format_tolerance, penalty_name, ranked, title
from sqrtbench.evidence.recommendation import recommend
from sqrtbench.evidence.scaling import SCALING_NOTE, find_sweeps, scaling_plot, scalings
from sqrtbench.evidence.standings import all_standings, standings
from sqrtbench.evidence.style import YOURS, in_front, solver_roles, solver_styles, uncrowded
from sqrtbench.evidence.tuning import TUNING_NOTE, tuning_plots, tunings
from sqrtbench.harness.errors import InputError

# So many small panels fill a page.
_PANELS_PER_PAGE = 24
_TOLERANCES = list(dict.fromkeys([MAIN_TOLERANCE, *TOLERANCES]))
_Drawings = Iterator[tuple[str, Callable[[], Figure]]]


class Gallery:
    """A run's pictures by name, with its curves against an axis. Each is drawn when asked for."""

    def __init__(self, table: pd.DataFrame, summary: pd.DataFrame, axis: str = "time") -> None:
        if axis not in AXES:
            raise InputError(f"axis must be one of {', '.join(AXES)}, not {axis!r}.")
        if axis == "passes" and table["pass_seconds"].isna().all():
            raise InputError("These results do not record the time of a pass; run them again.")
        self.table, self.summary, self.axis = table, summary, axis
        self.fields, self.roles = all_standings(summary), solver_roles(table)
        self.styles = solver_styles(self.roles)

    @cached_property
    def drawings(self) -> dict[str, Callable[[], Figure]]:
        """What draws each picture; of a kind, those at the main tolerance come first."""
        parts = [*map(self._rankings, _TOLERANCES), self._curves(), self._plots()]
        found: dict[str, Callable[[], Figure]] = {}
        for name, draw in (pair for part in parts for pair in part):
            name = _file_name(name)
            found[f"{name}-{len(found)}" if name in found else name] = draw
        return found

    def figure(self, name: str) -> Figure:
        """Return a picture by its name, or the first whose name goes on from this one."""
        wanted, names = _file_name(name.replace("_", "-")), list(self.drawings)
        matches = [n for n in names if f"{n}-".replace("_", "-").startswith(f"{wanted}-")]
        if not matches:
            shown = [n for n in names if not n.startswith("curves-") or n.startswith("curves-1-")]
            raise InputError(
                f"These results have no figure {name!r}.{did_you_mean(name, names)} "
                f"They have: {', '.join(shown) or 'none'}."
            )
        with rc_context(SETTINGS):
            figure = self.drawings[name if name in names else matches[0]]()
            for axes in figure.axes:
                plain_ticks(axes)
            figure.draw_without_rendering()  # Ticks take their look when they are first drawn.
        # A notebook shows no figure by itself until pyplot has been used.
        vars(figure)["_repr_png_"] = partial(_png, figure)
        return figure

    def write(self, folder: Path, suffix: str) -> int:
        """Write each picture; return how many files that made."""
        with rc_context(SETTINGS):
            for name, draw in self.drawings.items():
                save(draw(), folder / f"{name}.{suffix}")
        return len(self.drawings)

    def _rankings(self, tolerance: float) -> _Drawings:
        fields = {key[0]: field for key, field in self.fields.items() if key[1] == tolerance}
        if not fields:
            return
        level, whole = format_tolerance(tolerance), standings(self.summary, tolerance)
        yield (
            f"ranking-{level}",
            lambda: ratios.ranking_figure(
                fields, self.styles, recommend(self.summary, tolerance).sentence
            ),
        )
        yield f"leader-times-{level}", partial(ratios.leader_times_figure, whole, self.styles)
        for penalty, field in fields.items():
            heading, front = title(penalty, tolerance), in_front(ranked(field), self.roles)
            profile = partial(cases.profile_figure, field, self.styles, front, heading)
            yield f"profile-{penalty}-{level}", profile
            yield f"heat-map-{penalty}-{level}", partial(cases.heat_map_figure, field, heading)
            for other in front[1:] if tolerance == MAIN_TOLERANCE else []:
                pair = (other, front[0]) if self.roles[other] == YOURS else (front[0], other)
                duel = partial(ratios.duel_figure, field, pair, self.styles, heading)
                yield f"head-to-head-{penalty}-{pair[0][:60]}-{pair[1][:60]}", duel

    def _curves(self) -> _Drawings:
        points = drawn_points(self.table, 200)
        numbers = {case: k for k, case in enumerate(sorted(points["case"].unique()), 1)}
        against = "" if self.axis == "time" else f"-{self.axis}"
        for penalty, rows in points.dropna(subset=self.axis).groupby("penalty"):
            field = self.fields.get((str(penalty), MAIN_TOLERANCE))
            order = ranked(field) if field else []
            rows = rows[~rows["solver_name"].isin(set(order) - set(uncrowded(order)))]
            look = self.styles, in_front(order, self.roles), self.axis
            by_case = dict(list(rows.groupby("case")))
            for case, own in by_case.items():
                name = f"curves-{numbers[case]}-{case[:120]}{against}"
                yield name, partial(cases.curves_figure, own, *look, case)
            labelled = [(label, by_case[case]) for case, label in case_labels(by_case).items()]
            heading = f"{penalty_name(penalty)}: certified suboptimality against {self.axis}"
            for page, first in enumerate(range(0, len(labelled), _PANELS_PER_PAGE), 1):
                some = dict(labelled[first : first + _PANELS_PER_PAGE])
                name = f"all-curves-{penalty}-{page}{against}"
                yield name, partial(cases.panels_figure, some, *look, heading)

    def _plots(self) -> _Drawings:
        settings = parameters(self.table, "solver")
        for tuning, field in tunings(self.summary, MAIN_TOLERANCE):
            for plot in tuning_plots(tuning, field, settings):
                note = f"{tuning.sentence} {TUNING_NOTE}"
                yield plot.name, partial(plot_figure, plot, self.styles, note)
        for sweep in scalings(self.summary, MAIN_TOLERANCE, find_sweeps(self.table)):
            if (plot := scaling_plot(sweep, self.roles)).lines:
                yield plot.name, partial(plot_figure, plot, self.styles, SCALING_NOTE)


def _file_name(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9.=-]+", "-", name).strip("-")


def _png(figure: Figure) -> bytes:
    figure.savefig(picture := BytesIO(), format="png", dpi=120)
    return picture.getvalue()
