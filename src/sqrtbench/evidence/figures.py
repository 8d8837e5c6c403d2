"""The report's pictures as files, for papers and pull requests."""

import re
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.evidence.curves import case_labels, drawn_points
from sqrtbench.evidence.pictures import cases, ratios
from sqrtbench.evidence.pictures.canvas import SETTINGS, save
from sqrtbench.evidence.ranking import format_tolerance, penalty_name, rank, title
from sqrtbench.evidence.recommendation import recommend
from sqrtbench.evidence.standings import all_standings, standings
from sqrtbench.evidence.style import YOURS, in_front, solver_roles, solver_styles

# So many small panels fill a page.
_PANELS_PER_PAGE = 24


def write_figures(table: pd.DataFrame, summary: pd.DataFrame, folder: Path, suffix: str) -> int:
    """Write each picture of the report; return how many files that made."""
    count, drawing = 0, _Drawing(table, summary)
    with rc_context(SETTINGS):
        for name, figure in (pair for part in drawing.parts() for pair in part):
            save(figure, folder / f"{re.sub(r'[^A-Za-z0-9.=-]+', '-', name).strip('-')}.{suffix}")
            count += 1
    return count


class _Drawing:
    def __init__(self, table: pd.DataFrame, summary: pd.DataFrame) -> None:
        self.table, self.summary, self.fields = table, summary, all_standings(summary)
        self.roles = solver_roles(table)
        self.styles = solver_styles(self.roles)
        self.fronts = {
            key: in_front(rank(field)["solver"].tolist(), self.roles)
            for key, field in self.fields.items()
        }

    def parts(self) -> list[Iterator[tuple[str, Figure]]]:
        return [self._rankings(), self._comparisons(), self._curves()]

    def _rankings(self) -> Iterator[tuple[str, Figure]]:
        for tolerance in {tolerance for _, tolerance in self.fields}:
            fields = {key[0]: field for key, field in self.fields.items() if key[1] == tolerance}
            sentence = recommend(self.summary, tolerance).sentence
            yield (
                f"ranking-{format_tolerance(tolerance)}",
                ratios.ranking_figure(fields, self.styles, sentence),
            )
            field = standings(self.summary, tolerance)
            yield (
                f"leader-times-{format_tolerance(tolerance)}",
                ratios.leader_times_figure(field, self.styles, case_labels(field.cases.index)),
            )

    def _comparisons(self) -> Iterator[tuple[str, Figure]]:
        for (penalty, tolerance), field in self.fields.items():
            name, heading = f"{penalty}-{format_tolerance(tolerance)}", title(penalty, tolerance)
            (leader, *others), labels = (
                self.fronts[penalty, tolerance],
                case_labels(field.cases.index),
            )
            yield (
                f"profile-{name}",
                cases.profile_figure(field, self.styles, [leader, *others], heading),
            )
            yield f"heat-map-{name}", cases.heat_map_figure(field, labels, heading)
            for other in others if tolerance == MAIN_TOLERANCE else []:
                pair = (other, leader) if self.roles[other] == YOURS else (leader, other)
                figure = ratios.duel_figure(field, pair, self.styles, labels, heading)
                yield f"head-to-head-{penalty}-{pair[0][:60]}-{pair[1][:60]}", figure

    def _curves(self) -> Iterator[tuple[str, Figure]]:
        points = drawn_points(self.table, 200)
        numbers = {case: k for k, case in enumerate(sorted(points["case"].unique()), 1)}
        for penalty, rows in points.groupby("penalty"):
            front, by_case = self.fronts[penalty, MAIN_TOLERANCE], dict(list(rows.groupby("case")))
            for case, own in by_case.items():
                yield (
                    f"curves-{numbers[case]}-{case[:120]}",
                    cases.curves_figure(own, self.styles, front, case),
                )
            labelled = [(label, by_case[case]) for case, label in case_labels(by_case).items()]
            heading = f"{penalty_name(penalty)}: certified suboptimality against time"
            for page, first in enumerate(range(0, len(labelled), _PANELS_PER_PAGE), 1):
                some = dict(labelled[first : first + _PANELS_PER_PAGE])
                yield (
                    f"all-curves-{penalty}-{page}",
                    cases.panels_figure(some, self.styles, front, heading),
                )
