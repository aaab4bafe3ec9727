"""The control chart, and one cycle with its findings."""

from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest
from faults import LONGEST, Fault, cycles
from numpy.testing import assert_allclose, assert_array_equal
from skfda import FDataGrid

from skfda_mixrhlp import RHLPMonitor
from skfda_mixrhlp.plotting import plot_control_chart, plot_findings


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@cache
def fitted():
    values, edges = cycles([None] * 41 + [Fault("level", 2, 1, 8)], 0)
    X = FDataGrid(values, np.arange(LONGEST), coordinate_names=["bar", "amps"])
    return (
        RHLPMonitor(0.025, n_regimes=5, degree=1, random_state=0).fit(X[:40]),
        X,
        edges,
    )


def drawn(ax, gid):
    return [each for each in ax.get_children() if each.get_gid() == gid]


def test_the_control_chart_shows_each_p_value_and_the_rate():
    monitor, X, _ = fitted()
    (ax,), p_values = plot_control_chart(monitor, X).axes, monitor.p_values(X).values
    x, y = drawn(ax, "cycle")[0].get_data()
    assert_array_equal(x, np.flatnonzero(p_values > 0.025))
    assert_allclose(y, p_values[x])
    assert_array_equal(drawn(ax, "alarm, off the chart")[0].get_xdata(), [41])
    assert drawn(ax, "rate")[0].get_ydata()[0] == 0.025


def test_a_finding_is_marked_where_the_cycle_leaves_the_band():
    monitor, X, edges = fitted()
    bar, amps, strip = plot_findings(monitor, X, -1, max_findings=1).axes
    (mark,) = drawn(amps, "finding 1")
    assert not drawn(bar, "finding 1")
    assert_allclose(mark.get_x() + np.r_[0, mark.get_width()], edges[-1, 2:4], atol=1)
    assert_allclose([span.get_x() for span in strip.patches], edges[-1, :-1], atol=1)
    points = drawn(amps, "cycle")[0].get_xydata()
    is_inside = drawn(amps, "usual")[0].get_paths()[0].contains_points(points)
    assert not is_inside[slice(*edges[-1, 2:4])].any()
    assert is_inside[: edges[-1, 2]].mean() > 0.8
    assert "amps" in drawn(bar, "notes")[0].get_text()


def test_a_good_cycle_has_no_marks():
    monitor, X, _ = fitted()
    fig = plot_findings(monitor, X, 40, channel="bar")
    assert "no alarm" in fig.axes[0].get_title()
    assert not any(drawn(ax, "finding 1") for ax in fig.axes)


@pytest.mark.parametrize("plot", [plot_control_chart, plot_findings])
def test_only_a_monitor_is_taken(plot):
    monitor, X, _ = fitted()
    with pytest.raises(TypeError, match="must be an RHLPMonitor; got MixRHLP"):
        plot(monitor.model_, X)
