"""The report's first screen: for each penalty, the families' ranking and a few cases' curves."""

from matplotlib.figure import Figure

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.evidence.curves import AXES, case_labels, sample_cases
from sqrtbench.evidence.pictures.canvas import GREY, add_key
from sqrtbench.evidence.pictures.curves import (
    CaseCurves,
    Look,
    curves_key,
    draw_panel,
    panel_lines,
    shares_heights,
)
from sqrtbench.evidence.pictures.rankings import (
    common_limits,
    draw_ranking,
    ranking_key,
    ranking_of,
)
from sqrtbench.evidence.pictures.tracks import rows_inches
from sqrtbench.evidence.ranking import ranked, title
from sqrtbench.evidence.standings import Standings
from sqrtbench.evidence.style import FAMILIES, Lineup

# In inches: the whole width, the ranking's share of it, and the least height of a penalty's row.
_WIDTH, _RANKING_WIDTH, _LEAST_HEIGHT = 9.6, 4.6, 1.05
# So many letters fit across the titles of all the panels, and in one line of a solver's name.
_LETTERS, _NAME_LETTERS = 78, 20


def families_figure(
    fields: dict[str, Standings], curves: dict[str, CaseCurves], lineup: Lineup
) -> Figure:
    """Return the families and the user's solvers against each other, or else those chosen."""
    compared = {penalty: lineup.compared(ranked(field)) for penalty, field in fields.items()}
    rankings = [ranking_of(field, compared[penalty], lineup) for penalty, field in fields.items()]
    solvers = [name for name in lineup.roles if any(name in own for own in compared.values())]
    solvers = list(lineup.roles) if lineup.is_chosen else solvers
    look = Look(lineup.styles, solvers, solvers)
    samples = [_samples(field, curves) for field in fields.values()]
    heights = [
        max(_LEAST_HEIGHT, rows_inches(ranking.rows, _NAME_LETTERS))
        + 0.8
        + 0.11 * _text_lines(cases, look)
        for ranking, cases in zip(rankings, samples, strict=True)
    ]
    figure = Figure((_WIDTH, 0.45 + sum(heights)))
    figure.set_layout_engine("constrained", h_pad=0.06, w_pad=0.06)
    widths = _RANKING_WIDTH, _WIDTH - _RANKING_WIDTH
    parts = figure.subfigures(
        len(fields), 2, squeeze=False, width_ratios=widths, height_ratios=heights
    )
    for (left, right), penalty, ranking, cases in zip(
        parts, fields, rankings, samples, strict=True
    ):
        left.suptitle(title(penalty, MAIN_TOLERANCE), x=0.01, ha="left", size=9.5, weight="bold")
        draw_ranking(left.subplots(), ranking, common_limits(rankings), 5, _NAME_LETTERS)
        panels = right.subplots(1, len(cases), sharey=shares_heights(cases), squeeze=False)[0]
        for axes, (label, case) in zip(panels, cases.items(), strict=True):
            draw_panel(axes, label, case, look, _LETTERS // len(cases))
        panels[0].set_ylabel(case.metric.title, size=7.5)
        if case.axis != "time":
            right.supxlabel(AXES[case.axis], size=7.5, color=GREY)
    key = curves_key([case for cases in samples for case in cases.values()], look)
    key = {_explained(name, lineup): line for name, line in key.items()}
    add_key(figure, key | ranking_key(rankings), 7.5)
    return figure


def _samples(field: Standings, curves: dict[str, CaseCurves]) -> dict[str, CaseCurves]:
    labels = case_labels(field.cases.index)
    return {labels[case]: curves[case] for case in sample_cases(field.cases)}


def _text_lines(cases: dict[str, CaseCurves], look: Look) -> int:
    return max(panel_lines(*pair, look, _LETTERS // len(cases)) for pair in cases.items())


def _explained(name: str, lineup: Lineup) -> str:
    return f"{name}: {FAMILIES[name]}" if name in FAMILIES and lineup.is_family(name) else name
