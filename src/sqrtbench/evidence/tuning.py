"""The best of a solver's settings, and its time on datasets that had no part in choosing it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sqrtbench.evidence.intervals import FEWEST_DATASETS, means_without_each
from sqrtbench.evidence.pairs import lead, ratios
from sqrtbench.evidence.parameters import family
from sqrtbench.evidence.plot import Line, Plot, Point
from sqrtbench.evidence.ranking import format_seconds, in_words
from sqrtbench.evidence.recommendation import CLEAR, UNSURE, judge, off_the_clock
from sqrtbench.evidence.standings import Standings, standings, unshift

# Positive values that span this factor get a log axis.
_LOG_SPAN = 4
TUNING_NOTE = (
    "Each mark is a setting, with the 95% interval of its time against the best. A hollow mark "
    "failed on a case. A triangle was stopped, so its true time is higher. The dashed line is the "
    "time to expect on datasets that had no part in choosing the best setting."
)


@dataclass(frozen=True)
class Tuning:
    """What a race says of one solver's settings; docs/results.md explains each field."""

    solver: str
    best: str | None
    verdict: str
    sentence: str
    settings: int
    tied_with: list[str]
    seconds: float | None
    held_out_seconds: float | None


def tunings(summary: pd.DataFrame, tolerance: float) -> Iterator[tuple[Tuning, Standings]]:
    """Yield each solver that raced at several settings, with the standings of those alone."""
    families = defaultdict(list)
    for name in sorted(summary["solver"].unique()):
        families[family(name)].append(name)
    for solver, names in families.items():
        if len(names) > 1:
            field = standings(summary[summary["solver"].isin(names)], tolerance)
            if field.seconds.shape[1] > 1:
                yield _tuning(solver, field, tolerance, off_the_clock(summary)), field


def _tuning(solver: str, field: Standings, tolerance: float, uncharged: set[str]) -> Tuning:
    advice, count = judge(field, tolerance, uncharged), len(field.preference)
    seconds = held_out = None
    if advice.solver is None:
        sentence = f"None of the {count} settings of {solver} solved a case."
    else:
        seconds = _mean_seconds(field, np.full(len(field.cases), field.leader))
        if advice.datasets > 1:
            choices = means_without_each(field.worst_logs, field.datasets).argmin(axis=1)
            held_out = _mean_seconds(field, choices[field.datasets])
        opening = _opening(solver, field, advice.verdict, advice.tied_with)
        sentence = " ".join([opening, *_times(seconds, held_out, advice.datasets)])
    if field.behind.any(axis=0).all():
        sentence += " Every setting was stopped on some case; --cutoff none lets them finish."
    found = advice.solver, advice.verdict, sentence, count, advice.tied_with
    return Tuning(solver, *found, seconds, held_out)


def _mean_seconds(field: Standings, choices: np.ndarray) -> float | None:
    """Return the mean time with a setting chosen for each case; None if one was stopped there."""
    chosen = np.arange(len(choices)), choices
    return None if field.behind[chosen].any() else float(unshift(field.logs[chosen].mean()))


def _opening(solver: str, field: Standings, verdict: str, close: list[str]) -> str:
    (first, second, *_), count = field.preference, len(field.preference)
    best, all_of_them = field.seconds.columns[first], f"{count} settings of {solver}"
    if verdict == CLEAR:
        sign, factor = lead(field, first, second)
        margin = f", {in_words(sign, factor)} as fast as the next" if factor > 1 else ""
        return f"{best} is the best of {all_of_them}{margin}."
    if field.datasets.max() + 1 < FEWEST_DATASETS:
        return f"{best} leads {all_of_them} here, but it takes three datasets to tell them apart."
    if len(close) == count - 1:
        why = " on this evidence" * (verdict == UNSURE)
        return f"The {all_of_them} cannot be told apart{why}; {best} came first."
    if not close:
        return f"{best} leads {all_of_them}, but their times are not all comparable."
    others = close[0] if len(close) == 1 else f"{len(close)} others"
    return f"{best} leads {all_of_them}, but cannot be told apart from {others}."


def _times(seconds: float | None, held_out: float | None, n_datasets: int) -> list[str]:
    if seconds is None:
        return []
    mean = f"Its mean time is {format_seconds(seconds)}"
    if held_out is None:
        why = "one dataset leaves none to check it on"
        why = why if n_datasets == 1 else "a setting chosen without a dataset was stopped on it"
        return [f"{mean}, which flatters it: {why}."]
    return [f"{mean}; on datasets left out of the choice, expect {format_seconds(held_out)}."]


def tuning_plots(
    tuning: Tuning, field: Standings, settings: dict[str, dict[str, str | float]]
) -> Iterator[Plot]:
    """Yield time against each varied parameter: a point per setting, and a line through the best.

    A point's interval is that of its ratio to the best setting.
    """
    if tuning.best is None:
        return
    names, first = field.seconds.columns, field.leader
    seconds, (_, low, high) = unshift(field.logs.mean(axis=0)), ratios(field)
    for parameter in sorted({key for name in names for key in settings[name]}):
        values = [settings[name].get(parameter, "None") for name in names]
        if len(set(values)) < 2:
            continue
        is_worded = any(isinstance(value, str) for value in values)
        texts = [value if isinstance(value, str) else f"{value:g}" for value in values]
        words = sorted(set(texts)) if is_worded else []
        x = [float(words.index(t) if words else v) for t, v in zip(texts, values, strict=True)]
        points: list[Point] = []
        fastest: dict[float, float] = {}
        for k in field.preference[field.has_figure[field.preference]]:
            outcome = "solved" if field.solved.iloc[:, k].all() else "missed"
            outcome = "behind" if field.behind[:, k].any() else outcome
            ends = (float(seconds[first] * end[k, first]) for end in (low, high))
            below, above = (e if math.isfinite(e) and outcome == "solved" else None for e in ends)
            points.append(Point(names[k], x[k], float(seconds[k]), below, above, outcome))
            fastest.setdefault(x[k], float(seconds[k]))
        line = Line(tuning.best, "", sorted(fastest), [fastest[value] for value in sorted(fastest)])
        yield Plot(
            f"tuning-{tuning.solver}-{parameter}",
            f"{tuning.solver}: time against {parameter}",
            *(parameter, [line], [tuning.best]),
            is_log=not words and 0 < _LOG_SPAN * min(x) <= max(x),
            words=words,
            points=points,
            level=tuning.held_out_seconds,
        )
