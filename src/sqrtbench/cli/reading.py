"""The options that say how to read a user's file, which ``run`` and ``fit`` share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sqrtbench.cli.errors import BadInput

if TYPE_CHECKING:
    from sqrtbench.data.reading import UserData

target_option = click.option(
    "--target",
    metavar="COLUMN",
    multiple=True,
    help="The column that holds the response, or beside a .npy the file that does. Repeat this "
    "for several responses.",
)
_OPTIONS = (
    click.option(
        "--ignore", metavar="COLUMN", multiple=True, help="Leave a column out. You can repeat this."
    ),
    click.option(
        "--categorical",
        metavar="COLUMN",
        multiple=True,
        help="Treat a column as categories, even if it holds numbers. You can repeat this.",
    ),
    click.option(
        "--drop-missing",
        is_flag=True,
        help="Leave out each row in which a number is missing or cannot be read.",
    ),
    click.option(
        "--keep-totals",
        is_flag=True,
        help="Keep the rows that sum or average others. By default they are left out.",
    ),
    click.option(
        "--format",
        help="Read the file as csv, xlsx, parquet, rda, rds, dta, npz, npy, mat or libsvm. "
        "By default its content decides.",
    ),
    click.option(
        "--sep", help="What separates the cells: one character, or the word tab or space."
    ),
    click.option(
        "--decimal",
        type=click.Choice([".", ","]),
        help="The decimal mark, for a file whose numbers could be read either way.",
    ),
    click.option("--encoding", help="The encoding of a text file, such as cp1250."),
    click.option(
        "--header-row",
        type=click.IntRange(min=0),
        metavar="N",
        help="The number of the row that names the columns, or 0 if there is none.",
    ),
    click.option("--sheet", help="The sheet to read in a workbook, or the object in an R file."),
    click.option(
        "--max-memory",
        type=click.FloatRange(0, min_open=True),
        metavar="GB",
        help="Refuse a file that needs more memory than this. The default is 4, or half of the "
        "machine's memory if that is less.",
    ),
)


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options to a command, under the names of `ReadOptions`."""
    return target_option(file_options(command))


def file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add all of them but the target."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def read(path: Path, options: dict[str, Any]) -> "UserData":
    """Read a user's file, or exit with what is wrong with it."""
    from sqrtbench.data.files import read_file
    from sqrtbench.data.reading import ReadOptions
    from sqrtbench.evidence.markup import printable

    try:
        return read_file(path, ReadOptions(**options))
    except ValueError as error:
        raise BadInput(printable(str(error))) from None
