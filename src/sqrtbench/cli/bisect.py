"""``sqrtbench bisect``, which finds the commit that brought a regression."""

import json
import sys
import tempfile
from pathlib import Path

import click

from sqrtbench.cli import trials
from sqrtbench.cli.errors import (
    FAILED,
    INTERRUPTED,
    BadInput,
    interrupt_on_stop,
    reporting_bad_input,
)

BISECT_FORMAT = 3


@click.command()
@click.argument("good")
@click.argument("bad")
@click.option(
    "-s", "--solver", "solvers", multiple=True, help="The solver, by name or plugin file."
)
@trials.suite
@trials.seed
@trials.install
@trials.threshold(5, "The largest slowdown that passes")
@trials.memory_threshold
@trials.budget
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def bisect(
    good: str,
    bad: str,
    solvers: tuple[str, ...],
    suite: str,
    seed: int | None,
    install: str | None,
    threshold: float,
    memory_threshold: float,
    budget: float | None,
    as_json: bool,
) -> None:
    """Find the commit that made a solver worse.

    It searches from the git ref GOOD to the git ref BAD, for any fault that fails the gate. It
    exits 1 if it finds the commit, 0 if BAD is no worse than GOOD, and 2 if it cannot tell. If
    it is interrupted, repeat the command to go on.
    """
    from sqrtbench.cli.printing import say
    from sqrtbench.cli.progress import showing_progress
    from sqrtbench.gate import outputs
    from sqrtbench.gate.bisection import finding

    if len(solvers) != 1:
        raise BadInput("Name one solver with -s: its name, or its plugin's file.")
    shown = showing_progress(err=True, quiet=as_json)
    interrupt_on_stop()
    try:
        with reporting_bad_input(), tempfile.TemporaryDirectory() as folder, shown as progress:
            trial = trials.prepare(suite, seed, threshold, progress, budget, memory_threshold)[0]
            outcome = finding.bisect(good, bad, solvers[0], install, trial, Path(folder))
    except KeyboardInterrupt as interruption:
        left = f" {interruption}".rstrip()
        say(f"\nInterrupted.{left} Repeat the command to go on from here.", err=as_json)
        sys.exit(INTERRUPTED)
    if as_json:
        last = outputs.as_record(outcome.findings, good, bad)
        record = {"format": BISECT_FORMAT, **vars(outcome)}
        record |= {"findings": last["findings"], "versions": last["versions"]}
        click.echo(json.dumps(record, indent=2))
    else:
        if outcome.commit:
            trials.print_findings(outcome.findings)
        say(outcome.summary)
    sys.exit(FAILED if outcome.commit else 0)
