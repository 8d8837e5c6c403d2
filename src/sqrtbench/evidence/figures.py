"""The report's pictures as matplotlib figures, for papers, notebooks and pull requests."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from io import BytesIO
from pathlib import Path

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from sqrtbench.core.names import did_you_mean
from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.evidence.curves import AXES, case_labels, drawn_points, metrics
from sqrtbench.evidence.parameters import parameters
from sqrtbench.evidence.pictures import cases, curves, duels
from sqrtbench.evidence.pictures.canvas import SETTINGS, plain_ticks, save
from sqrtbench.evidence.pictures.families import families_figure
from sqrtbench.evidence.pictures.plots import plot_figure
from sqrtbench.evidence.pictures.rankings import ranking_figure
from sqrtbench.evidence.ranking import format_tolerance, penalty_name, ranked, title
from sqrtbench.evidence.recommendation import recommend
from sqrtbench.evidence.scaling import SCALING_NOTE, find_sweeps, scaling_plot, scalings
from sqrtbench.evidence.standings import Standings, all_standings, standings
from sqrtbench.evidence.style import YOURS, Lineup, in_front
from sqrtbench.evidence.tuning import TUNING_NOTE, tuning_plots, tunings
from sqrtbench.harness.errors import InputError

# So many small panels fill a page.
_PANELS_PER_PAGE = 24
_TOLERANCES = list(dict.fromkeys([MAIN_TOLERANCE, *TOLERANCES]))
_Drawings = Iterator[tuple[str, Callable[[], Figure]]]


class Gallery:
    """A run's pictures by name, with curves of a metric against an axis, drawn when asked for."""

    def __init__(
        self,
        table: pd.DataFrame,
        summary: pd.DataFrame,
        lineup: Lineup,
        axis: str = "time",
        metric: str = "suboptimality",
    ) -> None:
        if axis not in AXES:
            raise InputError(f"axis must be one of {', '.join(AXES)}, not {axis!r}.")
        if axis == "passes" and table["pass_seconds"].isna().all():
            raise InputError("These results do not record the time of a pass; run them again.")
        if metric not in (known := metrics(table)):
            raise InputError(
                f"These results have no metric {metric!r}.{did_you_mean(str(metric), known)} "
                f"They have: {', '.join(known)}."
            )
        self.table, self.summary, self.axis = table, summary, axis
        self.metric_name, self.metric = metric, known[metric]
        self.fields, self.lineup = all_standings(summary), lineup

    @cached_property
    def drawings(self) -> dict[str, Callable[[], Figure]]:
        """What draws each picture; of a kind, those at the main tolerance come first."""
        parts = [self._families(), *map(self._rankings, _TOLERANCES), self._curves(), self._plots()]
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

    @cached_property
    def _case_curves(self) -> dict[str, curves.CaseCurves]:
        points = drawn_points(self.table, 200)
        endings = self.summary[self.summary["tolerance"] == min(TOLERANCES)]
        if not self.lineup.is_chosen:  # A case that nobody ran has nothing to show.
            endings = endings[endings["case"].isin(endings["case"][endings["status"] != "skipped"])]
        places = points.groupby("case").indices
        return {
            str(case): curves.CaseCurves(
                points.iloc[places.get(case, [])], rows, self.axis, self.metric
            )
            for case, rows in endings.groupby("case")
        }

    def _at(self, tolerance: float) -> dict[str, Standings]:
        return {key[0]: field for key, field in self.fields.items() if key[1] == tolerance}

    def _families(self) -> _Drawings:
        fields = self._at(MAIN_TOLERANCE)
        if fields and (self.lineup.is_chosen or self.lineup.has_families(self.lineup.roles)):
            yield "families", partial(families_figure, fields, self._case_curves, self.lineup)

    def _rankings(self, tolerance: float) -> _Drawings:
        fields, lineup = self._at(tolerance), self.lineup
        if not fields:
            return
        level, whole = format_tolerance(tolerance), standings(self.summary, tolerance)
        yield (
            f"ranking-{level}",
            lambda: ranking_figure(fields, lineup, recommend(self.summary, tolerance).sentence),
        )
        yield f"leader-times-{level}", partial(duels.leader_times_figure, whole, lineup.styles)
        for penalty, field in fields.items():
            heading, order = title(penalty, tolerance), ranked(field)
            yield (
                f"profile-{penalty}-{level}",
                partial(cases.profile_figure, field, lineup, heading),
            )
            heat_map = partial(cases.heat_map_figure, field, lineup, heading)
            yield f"heat-map-{penalty}-{level}", heat_map
            first, *others = order if lineup.is_chosen else in_front(order, lineup.roles)
            for other in others if tolerance == MAIN_TOLERANCE else []:
                pair = (other, first) if lineup.roles[other] == YOURS else (first, other)
                duel = partial(duels.duel_figure, field, pair, lineup.styles, heading)
                yield f"head-to-head-{penalty}-{pair[0][:60]}-{pair[1][:60]}", duel

    def _curves(self) -> _Drawings:
        numbers = {case: k for k, case in enumerate(self._case_curves, 1)}
        is_usual = self.metric_name == "suboptimality"
        what = "certified suboptimality" if is_usual else self.metric_name.replace("_", " ")
        against = "" if is_usual else f"-{self.metric_name[:40]}"
        against += "" if self.axis == "time" else f"-{self.axis}"
        for penalty, names in self.summary.groupby("penalty")["case"].unique().items():
            by_case = {case: self._case_curves[case] for case in names if case in numbers}
            field = self.fields.get((str(penalty), MAIN_TOLERANCE))
            order = ranked(field) if field else []
            hidden = set(order) - set(self.lineup.shown(order))
            shown = [solver for solver in self.lineup.roles if solver not in hidden]
            front = self.lineup.highlighted(order)
            if self.lineup.is_chosen:
                front = list(dict.fromkeys([*front, *shown]))
            look = curves.Look(self.lineup.styles, shown, front)
            for case, own in by_case.items():
                name = f"curves-{numbers[case]}-{case[:120]}{against}"
                yield name, partial(curves.curves_figure, own, look, case)
            labelled = [(label, by_case[case]) for case, label in case_labels(by_case).items()]
            heading = f"{penalty_name(penalty)}: {what} against {self.axis}"
            for page, first in enumerate(range(0, len(labelled), _PANELS_PER_PAGE), 1):
                some = dict(labelled[first : first + _PANELS_PER_PAGE])
                name = f"all-curves-{penalty}-{page}{against}"
                yield name, partial(curves.panels_figure, some, look, heading)

    def _plots(self) -> _Drawings:
        settings, lineup = parameters(self.table, "solver"), self.lineup
        for tuning, field in tunings(self.summary, MAIN_TOLERANCE):
            for plot in tuning_plots(tuning, field, settings):
                note = f"{tuning.sentence} {TUNING_NOTE}"
                yield plot.name, partial(plot_figure, plot, lineup.styles, note)
        for sweep in scalings(self.summary, MAIN_TOLERANCE, find_sweeps(self.table)):
            plot = scaling_plot(sweep, lineup.roles, every_setting=lineup.is_chosen)
            if lineup.is_chosen:
                plot = replace(plot, front=[line.solver for line in plot.lines])
            if plot.lines:
                yield plot.name, partial(plot_figure, plot, lineup.styles, SCALING_NOTE)


def _file_name(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9.=-]+", "-", name).strip("-")


def _png(figure: Figure) -> bytes:
    figure.savefig(picture := BytesIO(), format="png", dpi=120)
    return picture.getvalue()
