"""Real tables of categories, as datasets in which each category's indicators are a group."""

from typing import Any

import numpy as np

from sqrtbench.data.preparation import factors
from sqrtbench.data.sources import r_table

# A number becomes a category by cutting it into this many equally full bins.
_BINS = 8


def ames() -> dict[str, Any]:
    """Return 2930 houses' categories; y is the log of the price."""
    table = r_table("modeldata", "ames")
    return factors(table.select_dtypes(exclude="number"), np.log(table.Sale_Price))


def insteval() -> dict[str, Any]:
    """Return who rated whom in one department; y is the rating."""
    table = r_table("lme4", "InstEval").query("dept == 15")
    return factors(table.loc[:, "s":"service"], table["y"])


def loans() -> dict[str, Any]:
    """Return facts about 9857 borrowers, but not the lender's grade; y is the interest rate."""
    table = r_table("modeldata", "lending_club")
    facts = table.drop(columns=["rownames", "int_rate", "sub_grade", "Class"])
    return factors(_binned(facts), table["int_rate"])


def hotel_rates() -> dict[str, Any]:
    """Return facts about 15,402 bookings; y is the log of the price of a room."""
    table = r_table("modeldata", "hotel_rates")
    facts = table.drop(columns=["rownames", "avg_price_per_room", "arrival_date"])
    return factors(_binned(facts), np.log(table["avg_price_per_room"]))


def _binned(table: Any) -> Any:
    import pandas as pd

    numbers = [name for name in table.select_dtypes("number") if table[name].nunique() > _BINS]
    bins = {name: pd.qcut(table[name], _BINS, labels=False, duplicates="drop") for name in numbers}
    return table.assign(**bins)
