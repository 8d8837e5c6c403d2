"""What the printed pictures show, and their colours."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_hex, to_rgb
from matplotlib.text import Text
from report_size import results
from tables import table_of

from sqrtbench.evidence.results import Results
from sqrtbench.evidence.style import PALETTE, roles_by_name, solver_styles

FAMILIES = ["cd", "fista", "admm", "interior-point", "scaled"]
PEERS = ["skglm", "celer", "sortedl1", "cvxpy", "glmnet", "tiger", "snapml", "adelie", "blitz"]
# How linear RGB looks without each kind of cone (Machado, Oliveira and Fernandes, 2009).
SIGHTS = {
    "normal": np.eye(3),
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def lab(colour, sight):
    rgb = np.array(to_rgb(colour))
    linear = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    xyz = TO_XYZ @ np.clip(SIGHTS[sight] @ linear, 0, 1) / TO_XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def texts(figure):
    return [" ".join(text.get_text().split()) for text in figure.findobj(Text) if text.get_text()]


def names(axes):
    return [label.get_text() for label in axes.get_yticklabels()]


@pytest.fixture(scope="module")
def run():
    """Return a run in which the k-th solver takes k times as long as the first."""
    table = results(["auto", *FAMILIES, "mine", *PEERS], list("abcdef"))
    sizes = dict(zip("abcdef", [60, 10, 50, 20, 40, 30], strict=True))
    return Results(table.assign(n_features=table["dataset_name"].map(sizes)))


@pytest.fixture(scope="module")
def endings():
    seconds = {"best": 0.01, "a": [0.02, 9, 9, 9], "b": [np.inf, 9, 0.05, np.nan], "early": 9}
    table = table_of(seconds, "wxyz", 20, noise=0)
    is_early = table["solver_name"] == "early"
    table.loc[is_early, ["stopped_after", "time", "objective_suboptimality"]] = 4e-3, np.nan, np.nan
    table.loc[table["status"] == "skipped", "reason"] = "it takes dense X only"
    table.loc[table["solver_name"] == "best", "sampling_strategy"] = "Tolerance"
    return Results(table)


@pytest.mark.parametrize("sight", SIGHTS)
@pytest.mark.parametrize("is_dark", [False, True])
def test_colours_can_be_told_apart_by_every_kind_of_sight(sight, is_dark):
    def least_distance(solvers):
        colours = [style.colour for style in solver_styles(roles_by_name(solvers)).values()]
        seen = [lab(PALETTE[colour] if is_dark else colour, sight) for colour in colours]
        return min(np.linalg.norm(a - b) for a, b in combinations(seen, 2))

    # A distance of 2 in Lab can just be seen.
    assert least_distance(["auto", *FAMILIES, "mine"]) > 20
    assert least_distance([*PEERS, "cd", "cd[finish=True]", "mine"]) > 15


def test_the_families_and_yours_are_ranked_among_themselves_beside_their_curves(run):
    figure = run.figure("families")
    ranking, *panels = figure.axes[:4]
    assert names(ranking) == [*FAMILIES, "mine"]
    ratios = [line.get_xdata()[0] for line in ranking.lines if line.get_marker() in ("o", "D")]
    assert ratios == pytest.approx([1, 1.5, 2, 2.5, 3, 3.5], rel=0.04)
    assert [axes.get_title("left") for axes in panels] == ["d", "e", "a"]  # By size alone.
    for axes in panels:
        assert len({to_hex(line.get_color()) for line in axes.lines[1:]}) == 6
    assert not {"auto", "skglm"} & set(texts(figure))


@pytest.mark.parametrize(
    "name", ["families", "ranking", "curves", "all-curves", "profile", "heat-map"]
)
def test_a_picture_of_some_solvers_names_each_and_no_other(run, name):
    chosen = [*PEERS, "mine"]
    found = set(texts(run.figure(name, solvers=chosen)))
    assert set(chosen) <= found
    assert not {"auto", "cd", "the others"} & found


def test_chosen_solvers_have_a_colour_each_and_the_axis_follows(run):
    axes = run.figure("curves", "time", [*PEERS, "mine"]).axes[0]
    assert len({to_hex(line.get_color()) for line in axes.lines[1:]}) == 10
    assert run.figure("curves", solvers="auto").axes[0].get_xlim()[1] < axes.get_xlim()[1] / 10


def test_a_solver_with_no_curve_gets_a_reason(endings):
    (note,) = (text for text in texts(endings.figure("curves-4", "steps")) if "–" in text)
    assert "b – does not apply: it takes dense X only" in note
    assert "early – stopped at 4 ms, before its first point" in note
    assert "best – has no count of steps" in note


def test_stopped_failed_and_does_not_apply_are_three_words(endings):
    duel = texts(endings.figure("head-to-head", solvers=["a", "b"]))
    assert {"both stopped", "b failed (stalled)", "over 4.2×"} <= set(duel)
    assert not any("sooner" in text for text in duel)
    early = texts(endings.figure("head-to-head", solvers=["best", "early"]))
    assert early.count("early stopped at 4 ms, sooner than the other finished") == 4
    cells = {"stopped over 21×", "stopped at 4 ms", "failed (stalled)", "does not apply"}
    assert cells <= set(texts(endings.figure("heat-map")))
    assert "1 of 4 (1 stopped, 1 failed, 1 does not apply)" in texts(endings.figure("ranking"))


@pytest.mark.parametrize("name", ["ranking", "head-to-head", "heat-map", "all-curves", "families"])
def test_long_names_are_whole(name):
    solver = "a-solver-of-mine[step=0.25,restart=True,history=10]"
    datasets = [f"ames-poly[n_samples={k}000,n_features={k}500]" for k in (1, 2, 3)]
    figure = Results(table_of({"cd": 0.01, solver: 0.02}, datasets)).figure(
        name, solvers=["cd", solver]
    )
    assert solver in "".join(texts(figure)).replace(" ", "")
    assert "…" not in "".join(texts(figure))
