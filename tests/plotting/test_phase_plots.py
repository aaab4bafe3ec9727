"""Plots of cycles that end, and whose phases have names or are skipped."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from washes import MINUTES, NOISE, PHASES, WATTS, minutes, padded, starts, washes

from skfda_mixrhlp import MixRHLP, MixRHLPClassifier, plotting

LENGTHS = minutes(30)
LENGTHS[20:, 2] = 0
X, Y = washes(LENGTHS), np.repeat(["full", "quick"], [20, 10])


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def model():
    return MixRHLP(1, complete=True, random_state=0).fit(
        X, phase_starts=starts(LENGTHS)
    )


@pytest.fixture(scope="module")
def clf():
    clf = MixRHLPClassifier(1, complete=True, random_state=0)
    return clf.fit(X, Y, phase_starts=starts(LENGTHS))


def drawn(ax, gid):
    (artist,) = [each for each in ax.get_children() if each.get_gid() == gid]
    return artist


def last_time(line):
    return line.get_xdata()[np.isfinite(line.get_ydata())].max()


def legend(fig):
    return [text.get_text() for text in fig.legends[0].get_texts()]


@pytest.mark.parametrize("complete", [False, True])
def test_a_short_component_is_drawn_no_further_than_its_curves(complete):
    quick = washes(minutes(15, 1) * [1, 0, 1, 0, 1] // 2, watts=WATTS[::-1])
    curves = X[:15] + quick
    model = MixRHLP(2, complete=complete, random_state=0).fit(curves)
    k, lengths = model.labels_[-1], [len(curve) for curve in quick]
    end = (np.median(lengths) if complete else max(lengths)) - 1
    ax = plotting.plot_components(model, curves).axes[0]
    assert last_time(drawn(ax, f"component {k}")) == pytest.approx(end, abs=1.5)
    top, bottom = plotting.plot_regimes(model, component=k).axes
    for line in drawn(top, "mean curve"), top.lines[-1], bottom.lines[-1]:
        assert last_time(line) == pytest.approx(end, abs=1.5)
    assert top.get_xlim()[1] == pytest.approx(end, abs=1.5)


def test_regimes_have_their_names_and_the_band_of_aligned_curves(model):
    fig = plotting.plot_regimes(model, X)
    assert legend(fig)[-5:] == PHASES
    assert fig.axes[0].get_title() == "component 0 (100%)\nskipped: wash (33%)"
    x, y = drawn(fig.axes[0], "band").get_paths()[0].vertices.T
    widths = [np.ptp(y[x == time]) for time in np.unique(x)]
    assert_allclose(np.quantile(widths, [0.1, 0.9]), 4 * NOISE, rtol=0.2)


def test_no_aligned_curve_is_drawn_across_the_phase_that_it_skipped(model):
    ax = plotting.plot_alignment(model, X[20:]).axes[1]
    start, end = model.change_points_.values[0, 1:3]
    for piece in drawn(ax, "curves").get_segments():
        assert piece[:, 0].max() < start + 1 or piece[:, 0].min() > end - 1
    assert len(drawn(ax, "curves").get_segments()) == 20


def test_a_segmentation_says_what_was_skipped_and_ends_with_its_cycle(model):
    curves = padded(washes([MINUTES * [1, 1, 0, 1, 1], MINUTES]))
    fig = plotting.plot_segmentation(model, curves)
    assert legend(fig)[-5:] == ["fill", "heat", "wash (skipped)", "rinse", "spin"]
    assert last_time(drawn(fig.axes[0], "mean curve")) == 45
    assert last_time(drawn(fig.axes[1], "regime 4")) == 45
    assert legend(plotting.plot_segmentation(model, curves, 1))[-5:] == PHASES


def test_a_phase_that_a_label_never_has_is_not_drawn(clf):
    top, bottom = plotting.plot_regimes(clf, label="quick").axes
    assert top.get_title().endswith("skipped: wash (100%)")
    assert np.isnan(drawn(top, "regime 2").get_ydata()).all()
    assert not drawn(bottom, "regime 2").get_ydata().any()


def test_evidence_has_no_mean_past_the_cycle(clf):
    ax = plotting.plot_evidence(clf, padded(X), 25).axes[0]
    assert {last_time(line) for line in ax.lines} == {len(X[25]) - 1}


def test_phases_that_are_numbers_are_not_taken_for_regimes():
    steps = starts(LENGTHS[:8]).set_axis([10, 20, 30, 40, 50], axis=1)
    model = MixRHLP(1, degree=0).fit(X[:8], phase_starts=steps)
    assert legend(plotting.plot_regimes(model))[-2:] == ["phase 40", "phase 50"]
