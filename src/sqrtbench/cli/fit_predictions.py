"""What ``sqrtbench fit --predict`` works out, prints and saves."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from sqrtbench.cli.errors import BadInput

if TYPE_CHECKING:
    from sqrtbench.cli.new_rows import NewRows
    from sqrtbench.data.roles import Study

_MOST_NAMED = 12


def prediction_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options ``predict`` and ``save_predictions`` to a command."""
    save = click.option(
        "--save-predictions",
        type=click.Path(dir_okay=False, path_type=Path),
        metavar="FILE",
        help="Write the predictions into this CSV file, in place of printing them.",
    )
    predict = click.option(
        "--predict",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="Predict the response for each row of this file. Its columns are found by name.",
    )
    return predict(save(command))


def check_destination(destination: Path | None, predict: Path | None, *inputs: Any) -> None:
    """Refuse before the fit a place where the predictions cannot be saved."""
    if destination is None:
        return
    if predict is None:
        raise BadInput("--save-predictions needs new rows: add --predict FILE.")
    if destination.suffix.lower() != ".csv":
        raise BadInput(f"--save-predictions must end in .csv, unlike {destination}.")
    if not destination.parent.is_dir():
        raise BadInput(f"There is no folder {destination.parent} for --save-predictions.")
    files = [path for path in map(Path, (predict, *inputs)) if path.exists()]
    if destination.exists() and any(map(destination.samefile, files)):
        raise BadInput(f"--save-predictions would overwrite the data in {destination}.")


class Predictions(NamedTuple):
    """For the rows of a file, each response's predictions, with None where there can be none."""

    path: Path
    new: "NewRows"
    by_target: dict[str, list[float | None]]

    @classmethod
    def of(cls, path: Path, new: "NewRows", fits: list[tuple[Any, "Study"]]) -> "Predictions":
        """Predict from the chosen columns alone, so that a gap in another costs no row."""
        import numpy as np

        by_target = {}
        for fitted, study in fits:
            chosen = fitted.coef_.nonzero()[0]
            with np.errstate(all="ignore"):
                values = new.X[:, chosen] @ fitted.coef_[chosen] + fitted.intercept_
            by_target[study.data.target] = [v if np.isfinite(v) else None for v in values.tolist()]
        return cls(path, new, by_target)

    @property
    def warnings(self) -> list[str]:
        """A sentence for each column with bad cells, and one for the rows that those cost."""
        found = [f"In {self.path}, {fault}" for fault in self.new.faults]
        lost = [str(row) for row, *values in self._rows() if None in values]
        if lost:
            more = f" and {len(lost) - _MOST_NAMED:,} more" if len(lost) > _MOST_NAMED else ""
            rows = f"row{'s' * (len(lost) > 1)} {', '.join(lost[:_MOST_NAMED])}{more}"
            found.append(
                f"There is no prediction for {rows} of {self.path}, for want of a value that "
                "the model uses."
            )
        elif found:
            found.append("The model chose none of those columns, so every row has a prediction.")
        return found

    def add_to(self, records: list[dict[str, Any]], shared: dict[str, Any]) -> None:
        """Add to the JSON of each response, and to what they share."""
        for record in records:
            record["predictions"] = self.by_target[record["target"]]
        shared["prediction_rows"] = self.new.rows.tolist()
        shared["notes"] = [*shared["notes"], *(f"{self.path}: {note}" for note in self.new.notes)]

    def save(self, destination: Path) -> None:
        """Write a CSV file with each row's number and its predictions."""
        import pandas as pd

        from sqrtbench.evidence.markup import spreadsheet_text, write_csv

        names = ["row", *map(spreadsheet_text, self.by_target)]
        write_csv(pd.DataFrame(self._rows(), columns=names), destination)

    def show(self, destination: Path | None) -> None:
        """Print the predictions, or where they were saved."""
        from sqrtbench.cli.printing import print_table, say
        from sqrtbench.core.names import counted

        where = f" are in {destination}." if destination else ":"
        lead = f"\nPredictions for the {counted(len(self.new.rows), 'row')} of {self.path}{where}"
        say("\n  ".join([lead, *self.new.notes]))
        if destination is None:
            lines = [
                [str(row), *("–" if value is None else f"{value:.6g}" for value in values)]
                for row, *values in self._rows()
            ]
            print_table([["row", *self.by_target], *lines])

    def _rows(self) -> list[tuple[Any, ...]]:
        return list(zip(self.new.rows.tolist(), *self.by_target.values(), strict=True))
