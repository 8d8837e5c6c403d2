"""The answer and the rankings under each setting of the report's filters.

They are all worked out here, so that the page's script only draws.
"""

from dataclasses import replace
from typing import Any

import pandas as pd

from sqrtbench.core.names import counted
from sqrtbench.core.tolerances import TOLERANCES
from sqrtbench.evidence.chart_data import rounded
from sqrtbench.evidence.curves import case_labels
from sqrtbench.evidence.markup import aligned
from sqrtbench.evidence.ranking import format_factor, penalty_name, rank, ranking_cells, ratios
from sqrtbench.evidence.recommendation import Recommendation, details, judge, off_the_clock
from sqrtbench.evidence.rule import find_rule
from sqrtbench.evidence.standings import Standings, standings
from sqrtbench.evidence.style import PEER, YOURS, in_front

BOTH = "both"
# The answer speaks of at most this many of the user's solvers.
_MOST_YOURS = 3


def all_views(table: pd.DataFrame, summary: pd.DataFrame, roles: dict[str, str]) -> list[dict]:
    """Return each kind of data, all of it first, with its cases and its view at each tolerance."""
    facts = table.drop_duplicates("case").set_index("case").sort_index()
    viewer = _Viewer(roles, case_labels(facts.index), off_the_clock(summary))
    # A case that nobody ran, as when its data were not to be had, is of no kind.
    ran = facts.index.to_series().isin(summary["case"][summary["status"] != "skipped"])
    kinds: list[dict] = []
    for name, is_chosen in _kinds(facts, ran).items():
        rows = summary[summary["case"].isin(facts.index[is_chosen])]
        views = [viewer.view(rows, tolerance, not kinds) for tolerance in TOLERANCES]
        kinds.append(
            {"name": name, "cases": is_chosen.to_numpy().nonzero()[0].tolist(), "views": views}
        )
    return kinds


def _kinds(facts: pd.DataFrame, ran: pd.Series) -> dict[str, pd.Series]:
    rows, columns = facts["n_samples"].astype(float), facts["n_features"].astype(float)
    is_simulated = facts["dataset_name"].str.startswith("simulated")
    found = {"wide": columns > rows, "tall": columns <= rows}
    found |= {"dense": facts["sparse"].eq(False), "sparse": facts["sparse"].eq(True)}
    found |= {"real": ~is_simulated, "simulated": is_simulated}
    if "zero_residual" in facts:
        found["zero residual"] = facts["zero_residual"].eq(True)
    if "run" in facts:
        found |= {f"run {run}": facts["run"] == run for run in facts["run"].unique()}
    some = {name: mask & ran for name, mask in found.items() if 0 < (mask & ran).sum() < ran.sum()}
    return {"all": ran, **some}


class _Viewer:
    def __init__(self, roles: dict[str, str], labels: dict[str, str], uncharged: set[str]) -> None:
        self.roles, self.labels, self.uncharged = roles, labels, uncharged
        self.places = {case: place for place, case in enumerate(labels)}

    def view(self, rows: pd.DataFrame, tolerance: float, with_rule: bool) -> dict[str, Any]:
        """Return a ranking for each penalty, and an answer for each and for both."""
        fields = {p: standings(rows, tolerance, p) for p in sorted(rows["penalty"].unique())}
        fields = {penalty: field for penalty, field in fields.items() if not field.seconds.empty}
        ranks = {penalty: rank(field) for penalty, field in fields.items()}
        answers = {
            penalty: self._answer(field, {penalty: ranks[penalty]}, tolerance, with_rule)
            for penalty, field in fields.items()
        }
        if len(fields) > 1:
            answers[BOTH] = self._answer(standings(rows, tolerance), ranks, tolerance, with_rule)
        elif fields:
            answers[BOTH] = next(iter(answers.values()))
        panels = [self._panel(penalty, field, ranks[penalty]) for penalty, field in fields.items()]
        return {"answers": answers, "panels": panels}

    def _panel(self, penalty: str, field: Standings, ranking: pd.DataFrame) -> dict[str, Any]:
        order = field.seconds.columns.get_indexer(ranking["solver"])
        pairs = ratios(field, order)[:, order].transpose(1, 2, 0)
        return {
            "penalty": penalty,
            "title": penalty_name(penalty),
            "cases": [self.places[case] for case in field.cases.index],
            "solvers": ranking["solver"].tolist(),
            "solved": ranking["solved"].tolist(),
            "front": in_front(ranking["solver"].tolist(), self.roles),
            "pairs": [[rounded(figures) for figures in row] for row in pairs.tolist()],
            "table": aligned(ranking_cells(field, self.roles)),
        }

    def _answer(
        self, field: Standings, ranks: dict[str, pd.DataFrame], tolerance: float, with_rule: bool
    ) -> dict[str, Any]:
        advice = judge(field, tolerance, self.uncharged)
        if with_rule and advice.losses:
            advice = replace(advice, rule=find_rule(field))
        points = [*standing_of_others(ranks, self.roles), *self._where_it_loses(advice)]
        losses = [
            [self.places[loss.case], loss.winner, *rounded([loss.factor, *(loss.interval or ())])]
            for loss in advice.losses
        ]
        found = {"verdict": advice.verdict, "sentence": advice.sentence, "leader": advice.solver}
        return found | {"points": points, "losses": losses, "details": " ".join(details(advice))}

    def _where_it_loses(self, advice: Recommendation) -> list[tuple[str, str]]:
        if advice.regret is None:
            return []
        if not advice.losses:
            return [("Where it loses", "On no case by more than the noise of timing.")]
        worst = advice.losses[0]
        how = (
            f"is {format_factor(worst.factor)} as fast" if worst.solved else "solves what it misses"
        )
        count = f"On {len(advice.losses)} of {counted(advice.cases, 'case')}"
        return [
            (
                "Where it loses",
                f"{count}. At worst {worst.winner} {how}: {self.labels[worst.case]}.",
            )
        ]


def standing_of_others(
    ranks: dict[str, pd.DataFrame], roles: dict[str, str]
) -> list[tuple[str, str]]:
    """Return a heading and a sentence on each of the user's solvers, and on the best peers."""
    yours: dict[str, list[str]] = {}
    peers = []
    for penalty, ranking in ranks.items():
        rows, name = list(ranking.itertuples()), penalty.capitalize()
        for row in (row for row in rows if roles[row.solver] == YOURS):
            place = f"{row.Index + 1} of {len(rows)}"
            where = f"place {place}, {_time_of(row, rows[0])}" if row.solved else "no case solved"
            yours.setdefault(row.solver, []).append(f"{name}: {where}.")
        if best := next((row for row in rows if roles[row.solver] == PEER and row.solved), None):
            peers.append(f"{name}: {best.solver}, {_time_of(best, rows[0])}.")
    found = [(solver, " ".join(parts)) for solver, parts in yours.items()][:_MOST_YOURS]
    return found + [("Best peer", " ".join(peers))] * bool(peers)


def _time_of(row: Any, leader: Any) -> str:
    missed = f", {counted(row.cases - row.solved, 'case')} missed" * (row.solved < row.cases)
    if row is leader:
        return f"the fastest{missed}"
    return f"{format_factor(row.ratio)} the time of {leader.solver}{missed}"
