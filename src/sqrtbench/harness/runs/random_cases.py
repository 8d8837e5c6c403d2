"""The cases that a suite draws for a seed, each a plain ``simulated[...]`` under ``sqrt[...]``.

Workloads, penalties, designs and sizes are dealt from shuffled decks, so that every seed has its
share of each. All chance comes from `random.Random.random`, whose stream Python keeps the same on
every machine and in every version, and each number is rounded to two digits.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from random import Random
from typing import Any, TypeVar

from sqrtbench.data.designs import SPARSE_DESIGNS

# So many take hours to race. More seeds give more cases, and their runs can be merged.
MOST_CASES = 1000
Range = tuple[float, float]
Card = TypeVar("Card")


@dataclass(frozen=True)
class _Recipe:
    """A kind of data, and the ranges from which its numbers are drawn evenly in the logarithm.

    Attributes
    ----------
    design
        That of `simulate`.
    aspect
        Rows over columns.
    one_minus_rho, density, degree
        The design's own parameters, where it has them.
    support
        The true non-zeros, over the lesser of the rows and the columns.
    snr, reg
        The signal over the noise, and the strength, which is the last one of a path.
    has_graphs
        Whether people regress such columns on each other.
    """

    design: str
    aspect: Range = (1 / 50, 50)
    one_minus_rho: Range | None = None
    density: Range | None = None
    degree: Range | None = None
    support: Range = (0.01, 0.3)
    snr: Range = (0.7, 10)
    reg: Range = (0.02, 0.5)
    has_graphs: bool = False


_RECIPES = (
    _Recipe("toeplitz", one_minus_rho=(0.03, 1), has_graphs=True),
    _Recipe("equicorrelated", one_minus_rho=(0.2, 0.9)),
    _Recipe("factors", one_minus_rho=(0.2, 0.8), has_graphs=True),
    _Recipe("genotypes", aspect=(1 / 50, 5), one_minus_rho=(0.01, 0.1), has_graphs=True),
    _Recipe("polynomial", one_minus_rho=(0.2, 1), degree=(2, 6)),
    _Recipe("blur", aspect=(1 / 8, 2), one_minus_rho=(0.001, 0.05), support=(0.01, 0.1)),
    _Recipe("steps", aspect=(1, 4), support=(0.005, 0.05)),
    _Recipe("zipf", aspect=(1 / 20, 5), density=(0.002, 0.02), has_graphs=True),
    _Recipe("sparse", density=(0.005, 0.05)),
    _Recipe("indicators", aspect=(4, 50)),
    # The edge of zero residual: the residual vanishes at a strength in or near this range.
    _Recipe(
        "independent",
        aspect=(1 / 8, 1 / 3),
        support=(1 / 8, 1 / 8),
        snr=(10, 100),
        reg=(0.15, 0.45),
    ),
    # Noiseless sensing.
    _Recipe(
        "independent",
        aspect=(1 / 10, 1 / 2),
        support=(0.02, 0.12),
        snr=(math.inf, math.inf),
        reg=(0.05, 0.5),
    ),
)
# Half of the cases are single solves.
_WORKLOADS = ("single", "path", "single", "many")
_PENALTIES = ("lasso", "slope")
# Rows times columns, such that the fastest solver mostly takes from 1 ms to half a second.
_ENTRIES = {"single": (2e4, 6e6), "path": (1e4, 2e6), "many": (1e4, 2e6)}
# A sparse X stores a few in a hundred of its entries, so it has this many times more.
_SPARSE_GROWTH = 20
# Unless X is tall, the support may be as large as the shorter side, and the work grows as its cube.
# A design that is longer on that side is scaled down, so that no optimum takes minutes to certify.
_MOST_RANK = {"single": 1500, "path": 700, "many": 350}
# From this many rows for each column, a design is tall.
_TALL = 4
# Any four cases that are dealt together come from the four quarters of the range of sizes.
_SIZE_CLASSES = 4
# The lengths of paths, and the numbers of responses.
_STRENGTHS, _RESPONSES = (10, 100), (5, 50)


class _Dice:
    """Random choices that are the same everywhere."""

    def __init__(self, seed: int) -> None:
        self.share = Random(seed).random

    def chance(self, probability: float) -> bool:
        return self.share() < probability

    def between(self, ends: Range) -> float:
        return _along(ends, self.share())

    def deck(self, cards: Sequence[Card]) -> Iterator[Card]:
        """Deal the cards without end, and shuffle them each time that they run out."""
        while True:
            yield from sorted(cards, key=lambda _: self.share())


def draw_cases(count: int, seed: int) -> list[tuple[str, str]]:
    """Return the patterns of each case's dataset and objective. More cases extend fewer."""
    dice = _Dice(seed)
    tasks = dice.deck(list(product(_WORKLOADS, _PENALTIES)))
    recipes = dice.deck(_RECIPES)
    size_classes = dice.deck(range(_SIZE_CLASSES))
    cases = []
    for index in range(count):
        workload, penalty = next(tasks)
        recipe = next(recipes)
        size = (next(size_classes) + dice.share()) / _SIZE_CLASSES
        data = _design(dice, recipe, workload, size)
        # No two cases share data, whether of one seed or of two.
        data["seed"] = seed * MOST_CASES + index
        objective: dict[str, Any] = {"penalty": penalty, "reg": _rounded(dice.between(recipe.reg))}
        if workload == "path":
            objective["path"] = round(dice.between(_STRENGTHS))
        if workload == "many":
            n_responses = round(dice.between(_RESPONSES))
            if recipe.has_graphs and dice.chance(1 / 2):
                objective["responses"] = min(n_responses, data["n_features"])
            else:
                data["n_responses"] = n_responses
        if "responses" not in objective:
            data |= _response(dice, recipe, min(data["n_samples"], data["n_features"]))
        cases.append((_pattern("simulated", data), _pattern("sqrt", objective)))
    return cases


def _design(dice: _Dice, recipe: _Recipe, workload: str, size: float) -> dict[str, Any]:
    """Return the parameters of an X whose size lies that share of the way along its range."""
    data: dict[str, Any] = {"design": recipe.design}
    if recipe.one_minus_rho:
        data["rho"] = round(1 - _rounded(dice.between(recipe.one_minus_rho)), 4)
    if recipe.degree:
        data["degree"] = round(dice.between(recipe.degree))
    if recipe.density:
        data["density"] = _rounded(dice.between(recipe.density))
    entries = _along(_ENTRIES[workload], size)
    if recipe.design in SPARSE_DESIGNS:
        entries *= _SPARSE_GROWTH
    aspect = dice.between(recipe.aspect)
    n, p = math.sqrt(entries * aspect), math.sqrt(entries / aspect)
    scale = 1.0 if aspect >= _TALL else min(_MOST_RANK[workload] / min(n, p), 1.0)
    data["n_samples"] = round(_rounded(scale * n))
    data["n_features"] = round(_rounded(scale * p))
    return data


def _response(dice: _Dice, recipe: _Recipe, rank: int) -> dict[str, Any]:
    """Return the parameters of y, on an X of about this rank."""
    return {
        "n_nonzero": max(round(rank * dice.between(recipe.support)), 2),
        "signal": "gaussian" if dice.chance(2 / 3) else "signs",
        "noise": "student" if dice.chance(1 / 4) else "gaussian",
        "snr": _rounded(dice.between(recipe.snr)),
        "intercept": 1.0 if dice.chance(1 / 3) else 0.0,
    }


def _along(ends: Range, share: float) -> float:
    """Return the number that lies a share of the way along a range, in the logarithm."""
    low, high = ends
    return low if low == high else low * (high / low) ** share


def _rounded(number: float) -> float:
    return float(f"{number:.2g}")


def _pattern(name: str, parameters: dict[str, Any]) -> str:
    settings = ",".join(f"{key}={value}" for key, value in parameters.items())
    return f"{name}[{settings}]"
