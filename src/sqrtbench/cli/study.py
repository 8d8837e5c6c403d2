"""``sqrtbench study``."""

from importlib import import_module
from pathlib import Path

import click

from sqrtbench.cli.errors import reporting_bad_input
from sqrtbench.core.limits import MOST_DRAWS

STUDIES = ("rates", "noise", "adaptivity", "theorem", "calibration", "inference")


@click.command()
@click.argument("name", type=click.Choice(STUDIES))
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The folder to write to [outputs/studies].",
)
@click.option(
    "--draws",
    type=click.IntRange(1, MOST_DRAWS),
    help="How many datasets to simulate for each setting.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, help="The random seed [0].")
def study(name: str, out: Path | None, draws: int | None, seed: int) -> None:
    """Test a statistical claim by simulation.

    The claims are those of Derumigny's "Improved bounds for Square-Root Lasso and Square-Root
    Slope", and in inference those of the manual on intervals and false discoveries. Each study
    writes a table and a figure.
    """
    from matplotlib import rc_context
    from threadpoolctl import threadpool_limits

    from sqrtbench.cli.printing import print_table, say
    from sqrtbench.cli.progress import showing_progress
    from sqrtbench.evidence.markup import write_csv
    from sqrtbench.evidence.pictures.canvas import SETTINGS, save

    module, folder = import_module(f"sqrtbench.studies.{name}"), out or Path("outputs", "studies")
    with reporting_bad_input(), rc_context(SETTINGS), threadpool_limits(1):
        folder.mkdir(parents=True, exist_ok=True)
        say(module.__doc__ or "")
        with showing_progress() as progress:
            table, figure, caption = module.study(draws or module.DRAWS, seed, progress)
        write_csv(table, folder / f"{name}.csv")
        save(figure, folder / f"{name}.png")
    cells = table.map(lambda x: f"{x:.3g}".replace("nan", "") if isinstance(x, float) else str(x))
    say()
    print_table([list(table.columns), *cells.to_numpy().tolist()])
    say(f"\n{caption}\nWrote {name}.csv and {name}.png in {folder}.")
