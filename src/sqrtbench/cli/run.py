"""``sqrtbench run``."""

import sys
from dataclasses import replace
from pathlib import Path

import click

from sqrtbench.cli.errors import FAILED, INTERRUPTED, BadInput


@click.command()
@click.argument("suite_name", metavar="[SUITE]", default="quick")
@click.option(
    "-s", "--solver", "solvers", multiple=True, help="A name or a plugin file; repeatable."
)
@click.option(
    "-d",
    "--dataset",
    "datasets",
    multiple=True,
    help="A name or a plugin file; repeatable.",
)
@click.option(
    "-o",
    "--objective",
    "objectives",
    multiple=True,
    help='Penalty and strength, as in "sqrt[penalty=slope,reg=0.2]"; repeatable.',
)
@click.option(
    "--data",
    "files",
    multiple=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="An npz file with arrays X and y. Its columns are standardised and y is centred.",
)
@click.option("--timeout", type=float, metavar="SECONDS", help="The time limit of one solve.")
@click.option("--repetitions", type=click.IntRange(min=1), help="How often to time each solve.")
@click.option("--threads", type=click.IntRange(min=1), default=1, help="Threads per solver [1].")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="The folder for the results [outputs/SUITE]. What is still valid there is kept.",
)
@click.option("--fresh", is_flag=True, help="Time everything anew.")
def run(
    suite_name: str,
    solvers: tuple[str, ...],
    datasets: tuple[str, ...],
    objectives: tuple[str, ...],
    files: tuple[Path, ...],
    timeout: float | None,
    repetitions: int | None,
    threads: int,
    out: Path | None,
    fresh: bool,
) -> None:
    """Race solvers on a suite: quick (the default), standard, or a YAML file.

    Each option replaces that part of the suite.
    """
    # Imported late, so that --help answers at once.
    from sqrtbench.cli.printing import print_job, print_rankings, printable, say
    from sqrtbench.evidence.publish import publish
    from sqrtbench.harness.runner import Progress, Run
    from sqrtbench.harness.suite import InputError, load_suite

    interrupted = False
    try:
        suite = load_suite(suite_name)
        suite = replace(
            suite,
            solvers=list(solvers) or suite.solvers,
            datasets=[*datasets, *map(_file_dataset, files)] or suite.datasets,
            objectives=list(objectives) or suite.objectives,
            time_limit=suite.time_limit if timeout is None else timeout,
            repetitions=repetitions or suite.repetitions,
        )
        folder = out or Path("outputs", suite.name)
        race = Run(suite, folder, threads, Progress(say, print_job))
        try:
            race.execute(fresh, needs_all_data=bool(datasets or files))
        except KeyboardInterrupt:
            interrupted = True
            say("\nInterrupted. The same command goes on from here.")
            if not race.jobs:
                sys.exit(INTERRUPTED)
        summary = publish(race.table(), folder)
    except (InputError, OSError) as error:
        raise BadInput(printable(str(error))) from None

    print_rankings(summary)
    say(f"\nCurves:  {folder / 'report.html'}")
    say(f"Tables:  {folder / 'summary.csv'}, {folder / 'results.parquet'}")
    if interrupted:
        sys.exit(INTERRUPTED)
    endings = [job.ending.status for job in race.jobs]
    if n_crashed := endings.count("error") + endings.count("diverged"):
        say(
            f"\n{n_crashed} of {len(endings)} runs crashed or diverged; see the report and {folder / 'logs'}."
        )
        sys.exit(FAILED)
    if set(endings) == {"skipped"}:
        raise BadInput("Every solver was skipped on every case, so there is nothing to rank.")


def _file_dataset(path: Path) -> dict:
    """Check a user's file now, say what it holds, and return the pattern that selects it."""
    from sqrtbench.cli.printing import printable, say
    from sqrtbench.data.files import read_file
    from sqrtbench.data.preparation import standardize

    try:
        X, y = read_file(path)
        n_constant = X.shape[1] - standardize(X, y)[0].shape[1]
    except ValueError as error:
        raise BadInput(printable(str(error))) from None
    say(
        f"Read {path}: {X.shape[0]} rows and {X.shape[1]} columns, less {n_constant} constant "
        "ones. Columns are standardised and y is centred."
    )
    return {"file": {"path": str(path)}}
