"""``sqrtbench report``, ``merge`` and ``recommend``, which read stored results."""

import json
import re
import zlib
from pathlib import Path

import click

from sqrtbench.cli.errors import BadInput, reporting_bad_input
from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES

_MOST_LOSSES = 10
# The characters of a folder's name that its solvers may take, well within any system's limit.
_LONGEST_NAME = 80
_results = click.argument("results", metavar="DIR", type=click.Path(path_type=Path))


@click.command()
@_results
@click.option(
    "--figures",
    type=click.Choice(["svg", "pdf", "png"]),
    help="Also save each figure in this format, under figures/.",
)
@click.option(
    "--axis",
    type=click.Choice(["time", "steps", "passes"]),
    default="time",
    help="The horizontal axis of the saved curves: seconds, iterations or passes over X [time].",
)
@click.option(
    "--metric",
    default="suboptimality",
    metavar="NAME",
    help="What the saved curves show, such as distance, support_errors or a number of a plugin's "
    "own [suboptimality].",
)
@click.option(
    "-s",
    "--solver",
    "solvers",
    multiple=True,
    help="Show only this solver, at all its settings if none is given; repeatable [all].",
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder to write to [DIR; with -s, a folder in it that is named for the solvers].",
)
@click.option("--intervals", is_flag=True, help="Add the 95% intervals to every table.")
def report(
    results: Path,
    figures: str | None,
    axis: str,
    metric: str,
    solvers: tuple[str, ...],
    out: Path | None,
    intervals: bool,
) -> None:
    """Write a run's report, tables and figures.

    DIR is a run's folder, finished or not, or a Parquet file from plain benchopt. Nothing is
    timed again.
    """
    from sqrtbench.cli.outcome import print_outcome
    from sqrtbench.cli.printing import say
    from sqrtbench.evidence.publish import write_outputs
    from sqrtbench.evidence.results import load

    if axis != "time" and not figures:
        raise BadInput("--axis needs --figures. In report.html, choose the axis from the menu.")
    if metric != "suboptimality" and not figures:
        raise BadInput("--metric needs --figures. In report.html, choose it from the menu Show.")
    with reporting_bad_input():
        run = load(results).among(solvers)
        gallery = run.gallery(axis, metric) if figures else None
        folder = out or _default_folder(results, solvers)
        write_outputs(run, folder, intervals)
        print_outcome(run.table, run.summary, folder, intervals)
        if gallery and figures:
            say(f"Figures: {gallery.write(folder / 'figures', figures)} in {folder / 'figures'}")


def _default_folder(results: Path, solvers: tuple[str, ...]) -> Path:
    """Return where a report goes. One of some solvers must not replace the whole run's."""
    folder = results if results.is_dir() else results.with_suffix("")
    if not solvers:
        return folder
    names = "+".join(sorted(set(solvers)))
    plain = re.sub(r"[^A-Za-z0-9=+-]+", "-", names).strip("-")[:_LONGEST_NAME]
    if plain != names:  # Two choices must not share a folder.
        plain += f"-{zlib.crc32(names.encode(errors='replace')):08x}"
    return folder / f"only-{plain}"


@click.command()
@click.argument("runs", metavar="DIR...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--out",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the merged run.",
)
def merge(runs: tuple[Path, ...], out: Path) -> None:
    """Merge several runs into one.

    Each DIR is a run's folder. The commands report and recommend can read the result. Solvers
    are compared only on the cases where they raced together.
    """
    from sqrtbench.cli.outcome import print_outcome
    from sqrtbench.cli.printing import say
    from sqrtbench.evidence.merging import merge_runs
    from sqrtbench.evidence.publish import publish
    from sqrtbench.evidence.table import write_results
    from sqrtbench.harness.runs.folder import RESULTS, holding, set_aside

    if (out / "jobs").exists():
        raise BadInput(f"{out} holds a run of its own, which may be resumed. Choose another --out.")
    with reporting_bad_input():
        table = merge_runs(list(runs), say)
        with holding(out):
            if earlier := set_aside(out):
                say(f"The table that was in {out} is now {earlier}.")
            write_results(table, out / RESULTS)
            print_outcome(table, publish(table, out), out)


@click.command()
@_results
@click.option(
    "--tol",
    type=click.FloatRange(min(TOLERANCES), 1, max_open=True),
    default=MAIN_TOLERANCE,
    help="How close to the optimum a solver must get, as a share of it [1e-6].",
)
@click.option(
    "-s", "--solver", "solvers", multiple=True, help="A solver to choose among; repeatable [all]."
)
@click.option(
    "--penalty", type=click.Choice(["lasso", "slope"]), help="Use only the cases with this penalty."
)
@click.option(
    "--workload",
    type=click.Choice(["single", "path", "many"]),
    help="Use only single solves, paths or many responses.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def recommend(
    results: Path,
    tol: float,
    solvers: tuple[str, ...],
    penalty: str | None,
    workload: str | None,
    as_json: bool,
) -> None:
    """Say which solver to use, and how sure that is.

    DIR is a run's folder. The verdict is clear, tied or not enough evidence. It is followed by the
    cases on which another solver is faster.
    """
    from sqrtbench.cli.outcome import print_scaling
    from sqrtbench.cli.printing import say
    from sqrtbench.evidence.recommendation import details
    from sqrtbench.evidence.results import load
    from sqrtbench.evidence.style import solver_roles

    with reporting_bad_input():
        run = load(results)
        if as_json:
            click.echo(json.dumps(run.recommend(tol, solvers, penalty, workload), indent=2))
            return
        found = run.advice(tol, solvers, penalty, workload)
    advice = found.default
    for line in (*found.lines, *details(advice), *found.caveats):
        say(line)
    print_scaling(found.scaling, solver_roles(run.table))
    if advice.losses:
        say(f"\nWhere {advice.solver} loses:")
    for loss in advice.losses[:_MOST_LOSSES]:
        ends = " (95% interval {:.3g} to {:.3g})".format(*loss.interval) if loss.interval else ""
        say(f"  {loss.case}: {loss.winner} {loss.how}{ends}")
    if len(advice.losses) > _MOST_LOSSES:
        say(f"  and {len(advice.losses) - _MOST_LOSSES} smaller losses; --json lists them all.")
