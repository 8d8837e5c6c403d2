"""Telling a plugin of positive coefficients and groups."""

from typing import Any

NO_SET_PENALTY = "it has no set_penalty, so it takes neither positive coefficients nor groups"


def set_penalty(solver: Any, positive: bool, feature_groups: Any) -> str | None:
    """Call the solver's method of that name; return the reason if it declines."""
    try:
        solver.set_penalty(positive, None if feature_groups is None else feature_groups.copy())
    except NotImplementedError as error:
        return str(error) or "no reason was given"
    return None
