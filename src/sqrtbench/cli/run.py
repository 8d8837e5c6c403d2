"""``sqrtbench run``."""

import shlex
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sqrtbench.cli import trials
from sqrtbench.cli.errors import (
    FAILED,
    INTERRUPTED,
    BadInput,
    interrupt_on_stop,
    reporting_bad_input,
)
from sqrtbench.cli.reading import read, reading_options
from sqrtbench.core.limits import MOST_AT_ONCE

if TYPE_CHECKING:
    from sqrtbench.harness.runs.runner import Options, Run
    from sqrtbench.harness.runs.suite import Suite

# A report is written between two races after this long, and then ever more seldom.
_FIRST_REPORT_SECONDS, _REPORT_SPACING = 60.0, 3
_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("suite_name", metavar="[SUITE]", required=False)
@click.option(
    "-s",
    "--solver",
    "solvers",
    multiple=True,
    help="A solver to race, by name or plugin file; repeatable.",
)
@click.option(
    "-d",
    "--dataset",
    "datasets",
    multiple=True,
    help="A dataset to race on, by name or plugin file; repeatable.",
)
@click.option(
    "-o",
    "--objective",
    "objectives",
    multiple=True,
    help='The penalty and its strength, as in "sqrt[penalty=slope,reg=0.2]"; repeatable.',
)
@trials.seed
@click.option("--timeout", type=float, metavar="SECONDS", help="The time limit of one solve.")
@click.option(
    "--budget",
    metavar="SECONDS",
    help="The wall time that the command may take, compiling aside, or none. Repeat the command "
    "with a larger budget to go on from there.",
)
@click.option(
    "--cutoff",
    metavar="MULTIPLE",
    help="Stop a solver once it has taken this many times as long as the fastest, or say none. "
    "It takes the place of the suite's budget.",
)
@click.option("--repetitions", type=click.IntRange(min=1), help="How many rounds of timing to run.")
@click.option(
    "--threads",
    type=click.IntRange(1, MOST_AT_ONCE),
    default=1,
    help="How many threads each solver may use [1].",
)
@click.option(
    "--out",
    type=_PATH,
    metavar="DIR",
    help="The folder for the results. A run that is already there is resumed [outputs/SUITE].",
)
@click.option("--fresh", is_flag=True, help="Ignore earlier results, and time everything again.")
@click.option(
    "--cold-start",
    type=click.Choice(["yes", "no", "first"]),
    default="yes",
    help="Whether to measure each solver's start-up time. With first, also measure it with "
    "an empty compiler cache [yes].",
)
@click.option(
    "-j",
    "--n-jobs",
    type=click.IntRange(1, MOST_AT_ONCE),
    help="How many datasets to race at once [1].",
)
@click.option(
    "--parallel-config",
    type=_PATH,
    metavar="FILE",
    help="A YAML file that sends the races to Dask or SLURM, in benchopt's format.",
)
@click.option(
    "--profile",
    is_flag=True,
    help="Also find which functions take each solver's time, in extra solves that are not ranked.",
)
@click.option(
    "--debug",
    is_flag=True,
    help="Run the solvers in the foreground, untimed, so that tracebacks and breakpoint() work.",
)
@click.option(
    "--data",
    "files",
    multiple=True,
    type=_PATH,
    metavar="FILE",
    help="A data file of your own to race on; repeatable.",
)
@reading_options
def run(
    suite_name: str | None,
    solvers: tuple[str, ...],
    datasets: tuple[str, ...],
    objectives: tuple[str, ...],
    seed: int | None,
    timeout: float | None,
    budget: str | None,
    cutoff: str | None,
    repetitions: int | None,
    threads: int,
    out: Path | None,
    fresh: bool,
    cold_start: str,
    n_jobs: int | None,
    parallel_config: Path | None,
    profile: bool,
    debug: bool,
    files: tuple[Path, ...],
    **reading: Any,
) -> None:
    """Race solvers, rank them, and write a report.

    SUITE says which cases and solvers to run. It is a YAML file, or a name from "sqrtbench list".
    The default is quick, or small if you give -d or --data. Options override the suite's settings,
    and those listed after --data say how to read that file.

    \b
    Examples:
      sqrtbench run paths -s auto -s my_solver.py
      sqrtbench run --data plots.csv --target yield
      sqrtbench run --data X.npy --target y.npy
    """
    began = time.monotonic()
    # Imported late, so that --help answers at once.
    from sqrtbench.cli.printing import say
    from sqrtbench.harness.runs.folder import holding
    from sqrtbench.harness.runs.parallel_config import read_parallel_config
    from sqrtbench.harness.runs.runner import Options
    from sqrtbench.harness.runs.suite import as_budget, as_cutoff, load_suite

    if not files and any(reading.values()):
        raise BadInput("--target and the other reading options need a file: add --data FILE.")
    if seed is not None and (datasets or files):
        raise BadInput(
            "--seed draws a suite's cases, and -d or --data takes their place. To seed a dataset, "
            'write -d "simulated[seed=1]".'
        )
    with reporting_bad_input():
        # The default suite's time limit and budget were chosen for its own data.
        has_own_data = not suite_name and bool(datasets or files)
        suite = load_suite("small" if has_own_data else suite_name or "quick", seed).with_cases(
            [*datasets, *(_file_dataset(f, reading) for f in files)], list(objectives)
        )
        if budget is None and (cutoff is not None or has_own_data):
            budget = "none"
        suite = replace(
            suite,
            solvers=list(solvers) or suite.solvers,
            time_limit=suite.time_limit if timeout is None else timeout,
            repetitions=repetitions or suite.repetitions,
            cutoff=suite.cutoff if cutoff is None else as_cutoff(cutoff),
            budget=suite.budget if budget is None else as_budget(budget),
        )
        if debug:
            sys.exit(_debug(suite, threads))
        options = Options(
            threads,
            fresh,
            needs_all_data=bool(datasets or files),
            cold_start=cold_start,
            parallel=read_parallel_config(parallel_config, n_jobs),
            command=shlex.join(["sqrtbench", *sys.argv[1:]]),
            profile=profile,
        )
        folder = out or Path("outputs", suite.name if suite_name else "quick")
        with holding(folder):
            race = _execute(suite, folder, options, began)

    endings = [job.status for job in race.jobs.values()]
    if n_crashed := endings.count("error") + endings.count("diverged"):
        say(f"\n{n_crashed} of {len(endings)} solves crashed or diverged; see {folder / 'logs'}.")
        say("Add --debug to see the whole traceback.")
    if race.losses:
        # Each was named as it happened, which may have been hours and many lines ago.
        say("\nThe run is unfinished.")
        for loss in race.losses:
            say(f"  {loss.message}")
        say(f"What was finished is kept. {_how_to_go_on(options)}")
    if n_crashed or race.losses:
        sys.exit(FAILED)
    if set(endings) == {"skipped"} and not race.store.load_plan().ran_out:
        raise BadInput("Every solver was skipped on every case, so there is nothing to rank.")


def _execute(suite: "Suite", folder: Path, options: "Options", began: float) -> "Run":
    """Run, then write and print the results; when interrupted, those so far."""
    from sqrtbench.cli.outcome import print_outcome
    from sqrtbench.cli.printing import say
    from sqrtbench.cli.progress import showing_progress
    from sqrtbench.evidence.publish import publish
    from sqrtbench.evidence.table import complete, write_results
    from sqrtbench.harness.errors import OutOfBudgetError
    from sqrtbench.harness.runs.folder import RESULTS
    from sqrtbench.harness.runs.resuming import with_more_budget
    from sqrtbench.harness.runs.runner import Run

    interrupt_on_stop()
    interrupted, due = False, _FIRST_REPORT_SECONDS

    def report_if_due() -> None:
        nonlocal due
        # Near the end of the budget, the last report will come soon enough.
        if (elapsed := time.monotonic() - began) > due and race.budget.left > due / _REPORT_SPACING:
            publish(complete(race.table()), folder)
            if due == _FIRST_REPORT_SECONDS:
                progress.note(f"An unfinished report is in {folder / 'report.html'}.")
            due = _REPORT_SPACING * elapsed

    try:
        with showing_progress() as progress:
            race = Run(suite, folder, options, progress, time.monotonic() - began)
            race.execute(report_if_due)
    except KeyboardInterrupt:
        interrupted = True
        say(f"\nInterrupted. {_how_to_go_on(options)}")
    except OutOfBudgetError:
        pass
    if not (race.jobs or race.losses or interrupted):
        say("The budget ran out before any solver could start. The optima found so far are kept.")
        needed = max(suite.budget, time.monotonic() - began)
        say(f"To go on from there: {with_more_budget(options.command, needed)}")
    if race.jobs:
        table = complete(race.table())
        write_results(table, race.folder / RESULTS)
        print_outcome(table, publish(table, race.folder), race.folder)
    if interrupted:
        sys.exit(INTERRUPTED)
    return race


def _how_to_go_on(options: "Options") -> str:
    without = ", without --fresh," if options.fresh else ""
    return f"Repeat the command{without} to go on from here."


def _debug(suite: "Suite", threads: int) -> int:
    """Run each solver in the foreground, say how it ends, and return the exit code."""
    from sqrtbench.cli.printing import say
    from sqrtbench.harness.debug import debug
    from sqrtbench.harness.processes.worker import Workplace
    from sqrtbench.harness.progress import Progress

    workplace = Workplace(threads, import_path=tuple(sys.path))
    for label, trace in debug(suite, workplace, Progress(say)):
        say(f"{label}: {trace.status}{': ' * bool(trace.reason)}{trace.reason}")
        if trace.has_failed:
            return FAILED
    return 0


def _file_dataset(path: Path, reading: dict[str, Any]) -> dict:
    """Check a user's file now, say what it holds, and return the pattern that selects it."""
    from sqrtbench.cli.printing import say
    from sqrtbench.data.npy_files import to_prepare
    from sqrtbench.data.preparation import varying_columns
    from sqrtbench.data.reading import ReadOptions, some

    if len(targets := reading["target"]) < 2:  # One target stands bare in the dataset's name.
        reading = reading | {"target": targets[0] if targets else None}
    data = read(path, reading)
    try:
        data = to_prepare(data, ReadOptions(**reading))
    except ValueError as error:
        raise BadInput(f"Cannot race on {path}: {error}") from None
    say(f"Read {path}: {data.describe()}\n  Columns are standardised and y is centred.")
    varies = varying_columns(data.X)
    if constant := [name for name, kept in zip(data.names, varies, strict=True) if not kept]:
        say(f"  Left out {len(constant)} constant columns: {some(constant)}.")
    # benchopt reads a list as values to try, so each one is wrapped in a list of its own.
    return {"file": {key: [value] for key, value in (reading | {"path": str(path)}).items()}}
