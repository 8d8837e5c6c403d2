"""``sqrtbench check`` and ``sqrtbench new``, for authors of plugins."""

import re
import sys
from pathlib import Path

import click

from sqrtbench.cli.errors import FAILED, BadInput, reporting_bad_input


@click.command()
@click.argument("plugin")
def check(plugin: str) -> None:
    """Test a solver's correctness and fairness, or a dataset's soundness.

    PLUGIN is a file, or the name of a bundled plugin.
    """
    from sqrtbench.cli.printing import say
    from sqrtbench.cli.progress import showing_progress
    from sqrtbench.core.names import did_you_mean
    from sqrtbench.gate.sides.side import bundled_solvers
    from sqrtbench.harness.catalogue import plugins
    from sqrtbench.harness.processes.source import Source
    from sqrtbench.harness.runs.plan import select_datasets
    from sqrtbench.kit.dataset_check import check_dataset
    from sqrtbench.kit.solver_check import check_solver

    path, solver = Path(plugin), bundled_solvers().get(plugin)
    with reporting_bad_input():
        if plugin.endswith(".py"):
            classes = re.findall(rb"^class (Solver|Dataset)\b", path.read_bytes(), re.MULTILINE)
            if not classes:
                raise BadInput(f"{plugin} defines no class named Solver or Dataset.")
            solver = Source(path.resolve()) if classes[0] == b"Solver" else None
        if solver is not None:
            with showing_progress(bar=False) as note:
                results = {solver.name: check_solver(solver, note)}
        else:
            names = [*bundled_solvers(), *(item.name for item in plugins("dataset"))]
            if plugin.lower() not in names and plugin.replace("-", "").isalnum():
                hint = did_you_mean(plugin, names)
                raise BadInput(f"There is no plugin {plugin!r}.{hint} `sqrtbench list` shows them.")
            datasets, objectives = select_datasets([plugin], [])
            results = {str(dataset): check_dataset(dataset, objectives[0]) for dataset in datasets}
    for name, checked in results.items():
        for label, lines in (
            ("ok", checked.passed),
            ("note", checked.notes),
            ("FAULT", checked.faults),
        ):
            for line in lines:
                say(f"  {label:5}  {line}")
        say(f"{name} {'fails' if checked.faults else 'passes'} the check.")
    if any(checked.faults for checked in results.values()):
        sys.exit(FAILED)


@click.command()
@click.argument("kind", type=click.Choice(["solver", "dataset"]))
@click.argument("name")
def new(kind: str, name: str) -> None:
    """Write a working plugin to start from, in solvers/ or datasets/ if that is here."""
    from sqrtbench.harness.runs.suite import benchmark_folder

    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,60}", name):
        raise BadInput(f"A name is a letter, then letters, digits, - or _; {name!r} is not.")
    folder = Path(f"{kind}s") if Path(f"{kind}s").is_dir() else Path()
    path = folder / f"{name.lower().replace('-', '_')}.py"
    with reporting_bad_input():
        for other in (benchmark_folder() / f"{kind}s").glob("*.py"):
            if f'name = "{name.lower()}"' in other.read_text(encoding="utf-8").lower():
                raise BadInput(f"A {kind} named {name} already exists: {other}.")
        template = Path(__file__).parents[1] / "kit" / "templates" / f"{kind}.py"
        try:
            with path.open("x", encoding="utf-8") as file:
                file.write(template.read_text(encoding="utf-8").replace('"NAME"', f'"{name}"'))
        except FileExistsError:
            raise BadInput(f"{path} already exists, and was left as it is.") from None
    click.echo(f"Wrote {path}. Next:\n  sqrtbench check {path}\n  sqrtbench run -{kind[0]} {path}")
