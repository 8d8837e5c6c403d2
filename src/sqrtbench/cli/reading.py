"""The options that say how to read a user's file, which ``run`` and ``fit`` share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sqrtbench.cli.errors import BadInput

if TYPE_CHECKING:
    from sqrtbench.data.reading import UserData

_OPTIONS = (
    click.option("--target", metavar="COLUMN", help="The response's column."),
    click.option("--ignore", metavar="COLUMN", multiple=True, help="Leave it out; repeatable."),
    click.option(
        "--categorical", metavar="COLUMN", multiple=True, help="Make it indicators; repeatable."
    ),
    click.option("--drop-missing", is_flag=True, help="Leave out rows with a non-number."),
    click.option("--format", help="csv, xlsx, parquet, npz, mat or libsvm [from the content]."),
    click.option("--sep", help="The cell separator: a character, tab or space."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--encoding", help="The text encoding, such as cp1250."),
    click.option("--header-row", type=click.IntRange(min=0), help="Its number; 0 for none."),
    click.option("--sheet", help="The sheet of a workbook."),
    click.option(
        "--max-memory",
        type=click.FloatRange(0, min_open=True),
        metavar="GB",
        help="Refuse a file that needs more [4, or half the machine's].",
    ),
)


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options to a command, under the names of `ReadOptions`."""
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
