"""The answer and the rankings under each setting of the report's filters.

They are all worked out here, so that the page's script only draws.
"""

from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sqrtbench.core.names import counted
from sqrtbench.core.tolerances import TOLERANCES
from sqrtbench.evidence.chart_data import rounded
from sqrtbench.evidence.curves import case_labels
from sqrtbench.evidence.markup import aligned
from sqrtbench.evidence.panels import panel
from sqrtbench.evidence.parameters import parameters
from sqrtbench.evidence.ranking import in_words, rank, solved_cell
from sqrtbench.evidence.recommendation import (
    Loss,
    Recommendation,
    by_workload,
    defaults,
    details,
    doubt_about_losses,
    judge,
    off_the_clock,
)
from sqrtbench.evidence.rule import find_rule
from sqrtbench.evidence.scaling import Scaling, find_sweeps, scaling_cells, scaling_plot, scalings
from sqrtbench.evidence.standings import Standings, standings
from sqrtbench.evidence.style import PEER, YOURS, Lineup, uncrowded
from sqrtbench.evidence.summary import WORKLOADS, is_unfinished
from sqrtbench.evidence.tuning import Tuning, tuning_plots, tunings

BOTH = "both"
# The answer speaks of at most this many of the user's solvers.
_MOST_YOURS = 3


def all_views(table: pd.DataFrame, summary: pd.DataFrame, lineup: Lineup) -> dict[str, list]:
    """Return the ``filters``, all cases first, and the ``selections`` of cases that they lead to.

    A filter is a workload, a kind of data and a selection's place. A selection has its cases, and
    its view at each tolerance.
    """
    facts = table.drop_duplicates("case").set_index("case").sort_index()
    viewer = _Viewer(table, summary, lineup, case_labels(facts.index))
    # A case that nobody ran, as when its data were not to be had, is of no kind.
    ran = facts.index.to_series().isin(summary["case"][summary["status"] != "skipped"])
    workloads = _proper({name: facts["workload"] == name for name in WORKLOADS}, ran)
    # A run waits while its first report is written.
    kinds = _proper({} if viewer.unfinished else _kinds(facts), ran)
    filters: list[list] = []
    places: dict[tuple[int, ...], int] = {}
    for (workload, has_it), (kind, is_such) in product(workloads.items(), kinds.items()):
        if (cases := tuple(np.flatnonzero(has_it & is_such).tolist())) or not filters:
            filters.append([workload, kind, places.setdefault(cases, len(places))])
    selections = [
        {"cases": cases, "views": [viewer.view(cases, t, not place) for t in TOLERANCES]}
        for cases, place in places.items()
    ]
    return {"filters": filters, "selections": selections}


def _proper(masks: dict[str, pd.Series], ran: pd.Series) -> dict[str, pd.Series]:
    """Return all cases that ran, then each part of them that is neither none nor all."""
    some = {name: mask & ran for name, mask in masks.items() if 0 < (mask & ran).sum() < ran.sum()}
    return {"all": ran, **some}


def _kinds(facts: pd.DataFrame) -> dict[str, pd.Series]:
    rows, columns = facts["n_samples"].astype(float), facts["n_features"].astype(float)
    is_simulated = facts["dataset_name"].str.startswith("simulated")
    found = {"wide": columns > rows, "tall": columns <= rows}
    found |= {"dense": facts["sparse"].eq(False), "sparse": facts["sparse"].eq(True)}
    found |= {"real": ~is_simulated, "simulated": is_simulated}
    if "zero_residual" in facts:
        found["zero residual"] = facts["zero_residual"].eq(True)
    if "run" in facts:
        found |= {f"run {run}": facts["run"] == run for run in facts["run"].unique()}
    return found


class _Viewer:
    def __init__(
        self,
        table: pd.DataFrame,
        summary: pd.DataFrame,
        lineup: Lineup,
        labels: dict[str, str],
    ) -> None:
        # Hundreds of small selections are made from it, which are quicker from plain objects.
        texts = [name for name, kind in summary.dtypes.items() if isinstance(kind, pd.StringDtype)]
        self.summary = summary.astype(dict.fromkeys(texts, object)).copy()
        self.lineup, self.labels = lineup, labels
        self.uncharged, self.unfinished = off_the_clock(summary), is_unfinished(summary)
        self.settings, self.sweeps = parameters(table, "solver"), find_sweeps(table)
        self.places = {case: place for place, case in enumerate(labels)}
        self.row_places = summary["case"].map(self.places).to_numpy()
        self.penalties = summary.groupby("case")["penalty"].first()[list(labels)].tolist()
        # Many filters lead to the same cases of a penalty or a workload.
        self._judge_all, self._panel = cache(self._judge_cases), cache(self._panel_of)

    def view(self, cases: tuple[int, ...], tolerance: float, with_rule: bool) -> dict[str, Any]:
        """Return a ranking for each penalty, and an answer for each and for both."""
        fields, advice = self._judge(cases, tolerance)
        ranks = {
            penalty: list(rank(field, field.leader).itertuples())
            for penalty, field in fields.items()
            if penalty != BOTH
        }
        rows = self._rows(cases, tolerance)
        parts = {
            name: self._judge(tuple(sorted(map(self.places.__getitem__, own))), tolerance)[1]
            for name, own in rows.groupby("workload")["case"].unique().items()
        }
        answers = {}
        for penalty, field in fields.items():
            own = replace(
                advice[penalty],
                rule=find_rule(field) if with_rule and advice[penalty].losses else None,
                workloads=defaults({w: a[penalty] for w, a in parts.items() if penalty in a}),
            )
            is_both = penalty == BOTH
            tuning = list(tunings(rows if is_both else rows[rows["penalty"] == penalty], tolerance))
            own_ranks = ranks if is_both else {penalty: ranks[penalty]}
            answers[penalty] = self._answer(own, field, own_ranks, tuning)
        panels = [self._panel(penalty, fields[penalty]) for penalty in ranks]
        sweeps = [self._sweep(sweep) for sweep in scalings(rows, tolerance, self.sweeps)]
        return {"answers": answers, "panels": panels, "sweeps": sweeps}

    def _rows(self, cases: tuple[int, ...], tolerance: float) -> pd.DataFrame:
        is_asked = self.summary["tolerance"].to_numpy() == tolerance
        return self.summary[is_asked & np.isin(self.row_places, cases)]

    def _sweep(self, sweep: list[Scaling]) -> dict[str, Any]:
        """Return a sweep with every setting, since a reader may choose any, and those to show."""
        roles, solvers = self.lineup.roles, [record.solver for record in sweep]
        shown = self.lineup.shown(solvers)
        front = shown if self.lineup.is_chosen else scaling_plot(sweep, roles).front
        return {
            "penalty": sweep[0].penalty,
            "plot": vars(replace(scaling_plot(sweep, roles, every_setting=True), front=front)),
            "table": aligned(scaling_cells(sweep, every_setting=True)),
            "shown": shown,
        }

    def _judge(
        self, cases: tuple[int, ...], tolerance: float
    ) -> tuple[dict[str, Standings], dict[str, Recommendation]]:
        """Return the standings and the advice on each penalty, and on both."""
        parts = {
            penalty: tuple(case for case in cases if self.penalties[case] == penalty)
            for penalty in sorted({self.penalties[case] for case in cases})
        }
        fields, advice = {}, {}
        for penalty, own in (parts | {BOTH: cases}).items():
            if judged := self._judge_all(own, tolerance):
                fields[penalty], advice[penalty] = judged
        return fields, advice

    def _judge_cases(
        self, cases: tuple[int, ...], tolerance: float
    ) -> tuple[Standings, Recommendation] | None:
        field = standings(self._rows(cases, tolerance), tolerance)
        if field.seconds.empty:
            return None
        return field, judge(field, tolerance, self.uncharged, self.unfinished)

    def _panel_of(self, penalty: str, field: Standings) -> dict[str, Any]:
        return panel(penalty, field, self.lineup, self.places)

    def _answer(
        self,
        advice: Recommendation,
        field: Standings,
        ranks: dict[str, list[Any]],
        tuning: list[tuple[Tuning, Standings]],
    ) -> dict[str, Any]:
        points = by_workload(advice.workloads)
        points += standing_of_others(ranks, self.lineup.roles)
        points += [("Tuning", found.sentence) for found, _ in tuning[:_MOST_YOURS]]
        points += self._where_it_loses(advice)
        losses = [
            [self.places[loss.case], loss.winner, *rounded(_figures(loss), 6)]
            for loss in advice.losses
        ]
        return {
            "verdict": advice.verdict,
            "sentence": advice.sentence,
            "leader": advice.solver,
            "preference": field.seconds.columns[field.preference].tolist(),
            "points": points,
            "losses": losses,
            "details": " ".join(details(advice)),
            "tuning": [
                {"sentence": pair[0].sentence, "settings": pair[1].seconds.columns.tolist()}
                | {"plots": [vars(plot) for plot in tuning_plots(*pair, self.settings)]}
                for pair in tuning
            ],
        }

    def _where_it_loses(self, advice: Recommendation) -> list[tuple[str, str]]:
        if advice.regret is None:
            return []
        if advice.possible_losses and not advice.losses:
            return [("Where it loses", doubt_about_losses(advice))]
        if not advice.losses:
            return [("Where it loses", "On no case by more than the noise of timing.")]
        count, loss = (
            f"On {len(advice.losses)} of {counted(advice.cases, 'case')}",
            advice.losses[0],
        )
        worst = f"At worst {loss.winner} {loss.how}: {self.labels[loss.case]}"
        return [("Where it loses", f"{count}. {worst}.")]


def _figures(loss: Loss) -> list[float]:
    return [loss.factor, *(loss.interval or ())]


def standing_of_others(ranks: dict[str, list[Any]], roles: dict[str, str]) -> list[tuple[str, str]]:
    """Return a heading and a sentence on each of the user's solvers, and on the best peers."""
    yours: dict[str, list[str]] = {}
    peers = []
    for penalty, rows in ranks.items():
        name, shown = penalty.capitalize(), uncrowded([row.solver for row in rows])
        leader = next(row.solver for row in rows if row.is_leader)
        for row in (row for row in rows if roles[row.solver] == YOURS and row.solver in shown):
            place = f"place {row.Index + 1} of {len(rows)}"
            yours.setdefault(row.solver, []).append(f"{name}: {place}, {_time_of(row, leader)}.")
        if best := next((row for row in rows if roles[row.solver] == PEER and row.ratio > 0), None):
            peers.append(f"{name}: {best.solver}, {_time_of(best, leader)}.")
    found = [(solver, " ".join(parts)) for solver, parts in yours.items()][:_MOST_YOURS]
    return found + [("Best peer", " ".join(peers))] * bool(peers)


def _time_of(row: Any, leader: str) -> str:
    solved = f"; it solved {solved_cell(row)}" if row.solved < row.cases else ""
    if not row.ratio > 0:
        return f"with no ratio measured{solved}"
    if row.is_leader:
        return f"the leader{solved}"
    return f"{in_words(row.sign, row.ratio)} the time of {leader}{solved}"
