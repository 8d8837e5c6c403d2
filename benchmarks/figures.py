"""Printing a measured figure beside its target."""

import math

from sqrtbench.core.jit import always_compile

# Every figure is one of compiled code, here and in the processes that a script starts.
always_compile()

missed: list[str] = []


def judge(what: str, figure: float, at_least: float = -math.inf, at_most: float = math.inf) -> None:
    """Print a figure beside its target, and remember a miss."""
    met = at_least <= figure <= at_most
    bounds = {"at least": at_least, "at most": at_most}
    target = " and ".join(
        f"{name} {bound:.3g}" for name, bound in bounds.items() if math.isfinite(bound)
    )
    print(f"{'met   ' if met else 'MISSED'} {what}: {figure:.4g} ({target})", flush=True)
    if not met:
        missed.append(what)
