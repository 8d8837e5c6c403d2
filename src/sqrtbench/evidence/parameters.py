"""The parameters behind the names of solvers, datasets and objectives."""

import math
import re

import pandas as pd

_SETTINGS = re.compile(r"\[(.*)\]", re.DOTALL)


def family(name: str) -> str:
    """Return a plugin's name without its settings."""
    return _SETTINGS.sub("", name)


def written_settings(name: str) -> dict[str, str]:
    """Return the settings that a plugin's name spells out."""
    found = _SETTINGS.search(name)
    return dict(re.findall(r"(\w+)=(.*?)(?=,\w+=|$)", found[1])) if found else {}


def parameters(table: pd.DataFrame, kind: str) -> dict[str, dict[str, str | float]]:
    """Return by name the parameters of each "solver", "dataset" or "objective" of a table.

    A name may leave out those at their defaults, which the table's columns hold.
    """
    prefix = "p_obj_" if kind == "objective" else f"p_{kind}_"
    columns = [column for column in table if column.startswith(prefix)]
    firsts = table[[f"{kind}_name", *columns]].drop_duplicates(f"{kind}_name")
    found = {}
    for name, *values in firsts.itertuples(index=False, name=None):
        pairs = zip(columns, values, strict=True)
        own = {column.removeprefix(prefix): value for column, value in pairs if pd.notna(value)}
        own |= written_settings(name)
        found[name] = {key: _value(str(value)) for key, value in own.items() if value != "None"}
    return found


def _value(text: str) -> str | float:
    try:
        return number if math.isfinite(number := float(text)) else text
    except ValueError:
        return text
