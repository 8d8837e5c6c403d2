"""Measure what a budget costs in truth: on planted solvers, and against a run that has none."""

import sys
import tempfile
import time
from itertools import combinations, pairwise
from pathlib import Path

import click
from figures import judge, missed
from neighbours import LOADS, beside
from verdicts import COPY, run

from sqrtbench import load
from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.evidence.pairs import compare
from sqrtbench.evidence.ranking import ranked
from sqrtbench.evidence.recommendation import CLEAR, recommend
from sqrtbench.evidence.standings import standings
from sqrtbench.gate.sides.side import bundled_solvers

FAMILIES = ["cd", "fista", "admm", "interior-point", "scaled"]
DATASETS = ("diabetes", "breast-cancer", "wine", "digits", "college", "nmes", "crime", "speech")
CASES = [*(word for name in DATASETS for word in ("-d", name)), "-o", "sqrt[penalty=lasso,reg=0.1]"]
# To spin for a multiple of one solve's time would also multiply what its cold caches cost.
REPEATING = """
Original = Solver


class Solver(Original):
    def __repr__(self):
        return {name!r}

    def run(self, control):
        for _ in range({factor}):
            super().run(control)
"""


def copies_of_cd(folder: Path, factors: dict[str, float]) -> list[object]:
    """Write copies of `cd` that are so many times slower; return the options that race them."""
    options: list[object] = ["--cold-start", "no"]
    for name, factor in factors.items():
        # A trace sees what follows a solve only if each of its points is a solve.
        copy = (REPEATING if factor >= 2 else COPY).format(name=name, factor=factor)
        copy += "\n    sampling_strategy = 'tolerance'\n"
        (folder / f"{name}.py").write_text(bundled_solvers()["cd"].file.read_text() + copy)
        options += ["-s", folder / f"{name}.py"]
    return options


@click.group()
@click.option("--load", "neighbour", default="quiet", type=click.Choice(list(LOADS)))
@click.pass_context
def main(context: click.Context, neighbour: str) -> None:
    """Print figures beside their targets. Exits 1 if one is missed."""
    context.with_resource(beside(neighbour))
    context.obj = Path(context.with_resource(tempfile.TemporaryDirectory()))


@main.result_callback()
def finish(*_: object, **__: object) -> None:
    """Say by the exit code whether a target was missed."""
    sys.exit(bool(missed))


@main.command()
@click.option("--budget", default=90)
@click.pass_obj
def planted(folder: Path, budget: int) -> None:
    """Race solvers at 1, 20, 50 and 150 times the leader, and one that never ends."""
    factors: dict[str, float] = {"never": 10**12, "x150": 150, "x50": 50, "x20": 20, "x1": 1}
    began = time.monotonic()
    summary = run(
        folder, *CASES, *copies_of_cd(folder, factors), "--timeout", 5, "--budget", budget
    )
    judge("seconds, with compiling", time.monotonic() - began, at_most=budget + 10)
    order = list(factors)[::-1]
    judge("is in the right order", ranked(standings(summary, MAIN_TOLERANCE)) == order, at_least=1)
    for pair in pairwise(order):
        advice = recommend(summary, MAIN_TOLERANCE, list(pair))
        is_clear = (advice.solver, advice.verdict) == (pair[0], CLEAR)
        judge(f"{pair[0]} is clear of {pair[1]}", is_clear, at_least=1)
    for name in order[1:-1]:
        margin = recommend(summary, MAIN_TOLERANCE, ["x1", name]).margin or 0
        judge(f"{name}, read over planted", margin / factors[name], at_least=0.8, at_most=1.2)


@main.command()
@click.argument("budgets", nargs=-1, type=int, required=True)
@click.pass_obj
def equals(folder: Path, budgets: tuple[int, ...]) -> None:
    """Race six copies, and one that is 25% slower, under each of some BUDGETS."""
    names = [f"copy{k}" for k in range(6)]
    options = copies_of_cd(folder, dict.fromkeys(names, 1) | {"slower": 1.25})
    for budget in budgets:
        summary = run(folder, *CASES, *options, "--budget", budget)
        pairs = [recommend(summary, MAIN_TOLERANCE, list(pair)) for pair in combinations(names, 2)]
        duels = [recommend(summary, MAIN_TOLERANCE, [name, "slower"]) for name in names]
        found = sum(advice.verdict == CLEAR and advice.solver != "slower" for advice in duels)
        rounds = summary["repetitions"].median()
        print(
            f"In {budget} s: {pairs[0].cases} cases, {rounds:g} rounds, {found} of 6 found faster"
        )
        judge("pairs of copies called clear", sum(a.verdict == CLEAR for a in pairs), at_most=0)


@main.command()
@click.argument("budgeted", type=click.Path(exists=True))
@click.argument("whole", type=click.Path(exists=True))
def families(budgeted: str, whole: str) -> None:
    """Hold a BUDGETED run of `quick` against a WHOLE one, made with --budget none."""
    summaries = [load(folder).summary for folder in (budgeted, whole)]
    field = standings(summaries[0], MAIN_TOLERANCE)
    solved = field.solved.sum()
    judge("share of solves with a time", solved.sum() / (~field.skipped).sum(), at_least=0.78)
    for name in FAMILIES:
        judge(f"cases with a time for {name}", solved[name], at_least=18)
    for penalty in ("lasso", "slope"):
        fields = [standings(summary, MAIN_TOLERANCE, penalty, FAMILIES) for summary in summaries]
        (shown, truth), names = map(compare, fields), fields[0].seconds.columns
        for faster, slower in combinations(fields[1].preference, 2):
            # Whichever way round the budgeted run gives a figure.
            pair = (slower, faster) if shown.ratio[slower, faster] > 0 else (faster, slower)
            label = f"{penalty}, {' over '.join(names[list(pair)])}"
            read, true = shown.ratio[pair], truth.least[pair]
            if not read > 0:
                print(f"       {label}: no figure, for {true:.3g}")
            elif shown.is_bound[pair]:
                judge(f"{label}: over {read:.3g}, for {true:.3g}", read / true, at_most=1.25)
            else:
                judge(f"{label}: {read:.3g}, for {true:.3g}", read / true, 0.8, 1.25)


if __name__ == "__main__":
    main()
