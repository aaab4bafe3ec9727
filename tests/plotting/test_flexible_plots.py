"""Plots of models with clocks, bad readings, shared detail and gaps between groups."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from curves import irregular, with_gaps
from matplotlib.colors import to_hex
from matplotlib.dates import date2num
from nuisances import spoilt
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError

from skfda_mixrhlp import MixRHLP, MixRHLPClassifier, RHLPRegistration
from skfda_mixrhlp.datasets import make_jittered_curves
from skfda_mixrhlp.plotting import (
    plot_alignment,
    plot_components,
    plot_evidence,
    plot_regimes,
    plot_segmentation,
    plot_selection,
)

FD, TRUTH = make_jittered_curves(24, n_points=80, jitter=0.1, noise=0.1, random_state=0)
T, X = FD.grid_points[0], FD.data_matrix[..., 0]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def registration():
    return RHLPRegistration(5, 0, random_state=0).fit(FD)


@pytest.fixture(scope="module")
def model(registration):
    return registration.estimator_


def drawn(ax, gid):
    (artist,) = [child for child in ax.get_children() if child.get_gid() == gid]
    return artist


def legend_of(fig):
    return [text.get_text() for text in fig.legends[0].get_texts()]


def share_astray(ax):
    """Return the share of the drawn points that are far from the drawn mean curve."""
    x, y = np.concatenate(drawn(ax, "curves").get_segments()).T
    mean = np.interp(x, *drawn(ax, "mean curve").get_data())
    return np.mean(np.abs(y - mean) > 0.8)


def test_alignment_brings_curves_to_their_mean(model, registration):
    for fitted, curves in (registration, irregular(T, with_gaps(X, 0.1))), (model, FD):
        before, after = plot_alignment(fitted, curves).axes
        assert share_astray(after) < 0.02 < 0.08 < share_astray(before)
        assert before.get_ylim() == after.get_ylim()
    assert_allclose(np.array(drawn(before, "curves").get_segments())[..., 1], X)
    assert after.get_title() == "component 0\naligned"


def test_alignment_moves_nothing_under_common_timing():
    panels = plot_alignment(MixRHLP(1, 3, 0).fit(FD), FD).axes
    assert_allclose(*(drawn(ax, "curves").get_segments() for ax in panels))
    assert "common timing" in panels[1].get_title()


def test_alignment_errors(model):
    with pytest.raises(NotFittedError):
        plot_alignment(RHLPRegistration(), FD)
    with pytest.raises(ValueError, match="nothing to align"):
        plot_alignment(model, None)


def test_regimes_has_the_curves_in_the_time_of_its_band(model):
    fig = plot_regimes(model, FD)
    assert share_astray(fig.axes[0]) < 0.02
    assert "curves, aligned" in legend_of(fig)
    assert "regimes alone" not in legend_of(fig)


def test_segmentation_shows_own_changes_and_bad_readings(model):
    values = X[:1].copy()
    values[0, [30, 50]] = -9999, -1
    fig = plot_segmentation(model, values)
    ax = fig.axes[0]
    changes = [drawn(ax, f"change {index}").get_xdata()[0] for index in range(4)]
    assert_allclose(changes, TRUTH[0], atol=T[1])
    assert share_astray(ax) == 0
    x, y = drawn(ax, "bad readings").get_data()
    assert_allclose([*x, y[1]], [*T[[30, 50]], -1])
    assert [text.get_text().strip() for text in ax.texts] == ["-9999"]
    assert -5 < ax.get_ylim()[0] < y[0] < -1
    assert {"bad reading", "change", "90% interval"} <= set(legend_of(fig))
    assert "bad reading" not in legend_of(plot_segmentation(model, FD))


def test_a_classifier_of_dated_curves():
    dates, y = pd.date_range("2024-01-01", periods=80, freq="h"), np.resize([1, -1], 24)
    curves = xr.DataArray(X * y[:, None], {"curve": range(24), "time": dates})
    clf = MixRHLPClassifier(1, 5, 0, noise="independent", timing="individual")
    clf.fit(curves, y)
    assert len(plot_alignment(clf, curves, y).axes) == 4
    assert share_astray(plot_alignment(clf, curves, label=-1).axes[1]) < 0.02
    ax = plot_segmentation(clf, curves[:, :40], 1).axes[0]
    expected = date2num(clf.curve_change_points(curves)[1, :2].values)
    found = [line.get_xdata()[0] for line in ax.lines if "change" in line.get_gid()]
    assert_allclose(found, expected, rtol=0, atol=0.01)
    mean = plot_evidence(clf, curves, 0).axes[0].lines[0]
    assert_allclose(mean.get_ydata(), X[0], atol=0.45)


def test_large_detail_is_drawn_beside_the_mean_curve():
    shape = 3.0 * (T > 5) + np.sin(4 * T)
    curves = np.random.default_rng(0).normal(shape, 0.1, (20, 80))
    model = MixRHLP(1, 2, 0, noise="auto", timing="common").fit(curves)
    for plot in plot_components, plot_regimes, plot_segmentation, plot_alignment:
        fig = plot(model, curves)
        bold = "component 0" if plot is plot_components else "mean curve"
        assert_allclose(drawn(fig.axes[0], bold).get_ydata(), shape, atol=0.15)
        assert "regimes alone" in legend_of(fig)


@pytest.mark.parametrize("n_groups", [1, 3])
def test_selection_shows_the_gaps_between_groups(n_groups):
    curves, _ = spoilt(["level"], n_groups, n_curves=45, n_times=60)
    model = MixRHLP(random_state=0).fit(curves)
    (ax,), gaps = plot_selection(model).axes, model.selection_.dropna(subset="gap")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("components", "gap (nats)")
    assert_allclose([bar.get_center()[0] for bar in ax.patches], range(2, n_groups + 2))
    assert_allclose([bar.get_height() for bar in ax.patches], gaps.gap)
    assert [text.get_text() for text in ax.texts] == gaps.gap_in.tolist()
    clear = drawn(ax, "a clear gap").get_ydata()[0]
    assert [bar.get_height() > clear for bar in ax.patches] == [True] * (
        n_groups - 1
    ) + [False]
    assert len({to_hex(bar.get_facecolor()) for bar in ax.patches}) == min(n_groups, 2)
    assert_allclose(drawn(ax, "selected").get_xdata(), [n_groups])
