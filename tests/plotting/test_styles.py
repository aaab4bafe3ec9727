"""Plots follow the user's style, fit the user's names, and draw where they are told."""

from copy import deepcopy
from functools import cache
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from curves import steps
from matplotlib.colors import to_hex, to_rgb
from skfda import FDataGrid

from skfda_mixrhlp import CycleFinder, MixRHLPClassifier, RHLPMonitor, plotting
from skfda_mixrhlp.plotting._canvas import Canvas, Target

TAGS = tuple(f"plant.autoclave_02.Tag{i:02}_jacket_pressure_mean" for i in range(5))
OF_CURVES = [
    "plot_alignment",
    "plot_components",
    "plot_evidence",
    "plot_regimes",
    "plot_segmentation",
]

pytestmark = pytest.mark.filterwarnings("ignore:The search for")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@cache
def fitted(names):
    t, _, y = steps(8, 20, 2)
    values = np.dstack([steps(8, 20, 2, seed=c)[1] for c in range(len(names))])
    curves = FDataGrid(values, t, coordinate_names=names)
    return MixRHLPClassifier(1, 3, 0, noise="independent").fit(curves, y), curves


@cache
def monitor(names):
    return RHLPMonitor(0.2, n_regimes=3, random_state=0).fit(fitted(names)[1])


@cache
def drifted(names):
    curves = fitted(names)[1]
    updated = deepcopy(monitor(names))
    updated.update(curves.copy(data_matrix=curves.data_matrix + 5))
    return updated


def draw(name, names=("power",), **keywords):
    if name == "plot_cycles":
        log = np.c_[np.arange(60) % 7, np.arange(60) // 5 % 3]
        return plotting.plot_cycles(CycleFinder(step=1).fit(log), log, **keywords)
    if name == "plot_drift":
        return plotting.plot_drift(drifted(names), **keywords)
    model, curves = fitted(names)
    if name in ("plot_control_chart", "plot_findings"):
        return getattr(plotting, name)(monitor(names), curves, **keywords)
    return getattr(plotting, name)(model, *[curves] * (name in OF_CURVES), **keywords)


@cache
def n_panels(name):
    return len(draw(name).axes)


def assert_lines_stand_out(panels):
    lines = [line for ax in panels for line in ax.lines]
    assert lines
    for line in lines:
        contrast = np.subtract(
            to_rgb(line.get_color()), to_rgb(line.axes.get_facecolor())
        )
        assert np.abs(contrast).max() > 0.3, line.get_gid()


@pytest.mark.parametrize("style", ["dark_background", "grayscale"])
@pytest.mark.parametrize("name", plotting.__all__)
def test_lines_stand_out_in_any_style(name, style):
    with plt.style.context(style):
        assert_lines_stand_out(draw(name).axes)


def test_lines_stand_out_on_the_users_own_dark_axes():
    ax = plt.figure().add_subplot(facecolor="black")
    _, axes = plt.subplots(2, subplot_kw={"facecolor": "black"})
    draw("plot_regimes", label=0, axes=axes)
    draw("plot_components", label=0, ax=ax)
    assert_lines_stand_out([*axes, ax])


def test_a_style_gives_the_colours_and_the_sizes():
    settings = {"axes.prop_cycle": plt.cycler(color=["#00ff00"]), "font.size": 20}
    with plt.style.context(["dark_background", settings, {"xtick.labelsize": 7}]):
        fig = draw("plot_components")
    ax = fig.axes[0]
    assert to_hex(ax.lines[0].get_color()) == "#00ff00"
    assert to_hex(ax.collections[0].get_color()[0]) == "#009900"
    assert ax.get_xticklabels()[0].get_fontsize() == 7
    assert (
        fig.get_size_inches() == 2 * draw("plot_components").get_size_inches()
    ).all()


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("name", [*OF_CURVES, "plot_convergence", "plot_selection"])
def test_titles_are_where_the_style_puts_them(name, side):
    with plt.rc_context({"axes.titlelocation": side}):
        ax = draw(name).axes[0]
    assert ax.get_title(side)
    assert not ax.get_title("center")


@pytest.mark.parametrize(
    "style",
    [
        {},
        {"axes.titlelocation": "left", "axes.titlepad": -10},
        {"axes.titlelocation": "right", "axes.titley": 0.8},
        {"axes.titleweight": "bold", "axes.titlesize": 20},
    ],
)
def test_a_long_title_stays_above_its_notes_and_within_the_figure(style):
    with plt.rc_context(style):
        canvas = Canvas(1, [2.0], Target(None, None, None))
        canvas.set_title(0, "Wm " * 40, notes=["1. first", "2. second"])
        canvas.figure.draw_without_rendering()
    notes, title = (
        next(t for t in canvas.figure.findobj(plt.Text) if word in t.get_text())
        for word in ("second", "Wm")
    )
    below, above = notes.get_window_extent(), title.get_window_extent()
    assert canvas.stacks[0][0].bbox.y1 < below.y0 < below.y1 < above.y0
    assert canvas.figure.bbox.count_contains(above.corners()) == 4


@pytest.mark.parametrize(
    ("name", "names"),
    [
        *((name, TAGS) for name in OF_CURVES),
        ("plot_components", tuple(c * 400 for c in "WXY")),
    ],
)
def test_long_names_neither_overlap_nor_leave_the_figure(name, names):
    fig = draw(name, names)
    fig.draw_without_rendering()
    labels = [ax.yaxis.label for ax in fig.axes if ax.get_ylabel()]
    boxes = [label.get_window_extent() for label in labels]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(fig.bbox.padded(1).count_contains(box.corners()) == 4 for box in boxes)
    assert min(ax.bbox.width for ax in fig.axes) > 2 * fig.dpi
    shown = [label.get_text().replace("\n", "") for label in labels[: len(names)]]
    assert shown == list(names) if names == TAGS else all("…" in each for each in shown)


@pytest.mark.parametrize("has_grid", [True, False])
@pytest.mark.parametrize("name", plotting.__all__)
def test_every_plot_draws_within_the_room_of_one_ax(name, has_grid):
    fig = plt.figure(figsize=(12, 6))
    ax = fig.add_subplot(1, 2, 2) if has_grid else fig.add_axes((0.5, 0.1, 0.4, 0.8))
    room = ax.get_position().padded(1e-9)
    assert draw(name, ax=ax) is fig
    drawn = [each for each in fig.axes if each.has_data()]
    assert len(drawn) == n_panels(name)
    assert all(
        room.count_contains(each.get_position().corners()) == 4 for each in drawn
    )


def test_ax_takes_an_array_and_no_rival():
    fig, axes = plt.subplots(2)
    draw("plot_convergence", ax=axes)
    assert [len(ax.lines) for ax in fig.axes] == [1, 1]
    with pytest.raises(ValueError, match="either axes or ax, not both"):
        draw("plot_convergence", ax=axes[0], axes=axes)
