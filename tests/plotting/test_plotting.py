import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.colors import rgb_to_hsv, to_rgb
from matplotlib.dates import num2date
from numpy.testing import assert_allclose, assert_array_equal
from skfda.representation import FDataGrid
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.pipeline import make_pipeline

from skfda_mixrhlp import (
    MixRHLP,
    MixRHLPClassifier,
    RegressionMixture,
    RegressionMixtureClassifier,
)
from skfda_mixrhlp.plotting import (
    plot_components,
    plot_convergence,
    plot_evidence,
    plot_regimes,
    plot_segmentation,
    plot_selection,
)

TIMES = np.linspace(0, 10, 30)
# Label "a" has two sub-classes, of 10 and 6 curves. Each curve has one step.
STEPS = np.repeat([3.0, -3.0, 1.0, 8.0], [10, 6, 8, 8])
Y = np.repeat(["a", "b", "c"], [16, 8, 8])
VALUES = np.random.default_rng(0).normal(np.outer(STEPS, TIMES > 4), 0.3)
FD = FDataGrid(VALUES, TIMES, argument_names=["depth"], coordinate_names=["load"])

OF_MODEL = [plot_components, plot_regimes, plot_selection, plot_convergence]
OF_CURVE = [plot_segmentation, plot_evidence]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def clf():
    sizes = {"a": range(1, 4), "b": 1, "c": 1}
    return MixRHLPClassifier(sizes, 2, 0, noise="independent").fit(FD, Y)


@pytest.fixture(scope="module")
def mixture(clf):
    return clf.estimators_[0]


def drawn(ax, gid):
    (artist,) = [child for child in ax.get_children() if child.get_gid() == gid]
    return artist


def curves_of(ax):
    groups = [each for each in ax.collections if each.get_gid() == "curves"]
    return [segment for group in groups for segment in group.get_segments()]


def titles(fig):
    return [ax.get_title() for ax in fig.axes if ax.get_title()]


def legend_of(fig):
    return [text.get_text() for text in fig.legends[0].get_texts()]


def on_times(times):
    return xr.DataArray(VALUES[16:24], dims=("curve", "time"), coords={"time": times})


def ladder(n_components, n_regimes):
    slopes = np.arange(n_regimes)
    gate = np.column_stack([-5 * slopes.cumsum(), 5 * slopes])
    return MixRHLP.from_parameters(
        weights=np.full(n_components, 1 / n_components),
        gate=[gate] * n_components,
        coefficients=np.add.outer(np.arange(n_components), slopes)[..., None],
        variances=np.ones((n_components, n_regimes)),
        grid_points=np.linspace(0, n_regimes, 50),
    )


def test_components_colours_curves_like_their_mean(mixture):
    (ax,) = plot_components(mixture, FD[:16]).axes
    for k, group in enumerate(ax.collections):
        mean = drawn(ax, f"component {k}")
        assert_allclose(mean.get_xdata(), TIMES)
        assert_allclose(mean.get_ydata(), mixture.mean_curves_.data_matrix[k, :, 0])
        hues = rgb_to_hsv([group.get_color()[0, :3], to_rgb(mean.get_color())])[:, 0]
        assert hues[0] == pytest.approx(hues[1], abs=0.01)
        own = VALUES[:16][mixture.labels_ == k]
        assert_allclose(np.array(group.get_segments())[..., 1], own)
    assert len(ax.collections) == 2
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("depth", "load")


def test_curves_go_with_given_labels_or_else_predicted_ones(clf):
    def counts(*data):
        return [len(curves_of(ax)) for ax in plot_components(clf, *data).axes]

    assert counts() == [0, 0, 0]
    assert counts(FD) == [16, 8, 8]
    assert counts(FD, ["c"] * 32) == [0, 0, 32]


def test_narrowing(clf):
    assert titles(plot_components(clf, label=["c", "a"])) == ["c", "a"]
    assert titles(plot_convergence(clf, label="b")) == ["b, converged"]
    fig = plot_components(clf, FD, Y, component=1)
    assert (titles(fig), legend_of(fig)) == (["a"], ["component 1"])
    assert not curves_of(plot_components(clf, FD[:2], Y[:2], label="b").axes[0])


@pytest.mark.parametrize("plot", OF_MODEL[:3] + OF_CURVE)
def test_no_legend(clf, plot):
    assert not plot(clf, *[FD] * (plot in OF_CURVE), legend=False).legends


def test_sharey(clf):
    def limits(**options):
        return {ax.get_ylim() for ax in plot_components(clf, **options).axes}

    assert (len(limits()), len(limits(sharey=True))) == (3, 1)


def test_regimes_draws_the_models_arrays(clf):
    fig = plot_regimes(clf, FD, Y, label="b")
    top, bottom = fig.axes
    model = clf.estimators_[1]
    mean, std = model.mean_curves_.data_matrix, model.std_curves_.data_matrix
    assert titles(fig) == ["b, component 0 (100%)"]
    assert legend_of(fig) == ["mean curve", "± 2 std. dev.", "regime 0", "regime 1"]
    assert len(curves_of(top)) == 8
    assert_allclose(drawn(top, "mean curve").get_ydata(), mean.ravel())
    band = drawn(top, "band").get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx((mean + 2 * std).max())
    for r in range(2):
        chance = model.regime_probabilities_[0, r]
        above, below = drawn(top, f"regime {r}"), drawn(bottom, f"regime {r}")
        assert_allclose(below.get_ydata(), chance)
        expected = model.regime_curves_[0, r].where(chance >= 0.05)
        assert_allclose(above.get_ydata(), expected)
        assert above.get_color() == below.get_color()


def test_components_with_fewer_regimes_draw_only_their_own():
    model = MixRHLP(2, [2, 3], 0, random_state=0).fit(FD[:16])
    fig = plot_regimes(model)
    assert [len(ax.lines) for ax in fig.axes[1::2]] == model.n_regimes_.tolist()


def test_many_components_and_regimes_stay_distinct():
    model = ladder(12, 12)
    means = plot_components(model).axes[0].lines
    regimes = plot_regimes(model, component=0).axes[1].lines
    for lines in means, regimes:
        assert len({line.get_color() for line in lines[:10]}) == 10
        assert len({(line.get_color(), line.get_linestyle()) for line in lines}) == 12


def test_segmentation_agrees_with_regime_posterior(clf):
    fig = plot_segmentation(clf, FD, -1)
    posterior = clf.regime_posterior(FD)[-1]
    assert titles(fig) == ["curve 31: c, component 0"]
    for r, own in enumerate([TIMES < 4, TIMES > 4]):
        points = drawn(fig.axes[0], f"regime {r}").get_xydata()
        assert_allclose(points.T, [TIMES[own], VALUES[-1, own]])
        assert_allclose(drawn(fig.axes[1], f"regime {r}").get_ydata(), posterior[r])


def test_curve_by_name(mixture):
    named = FD[:2].copy(sample_names=["first", "second"])
    ax = plot_segmentation(mixture, named, "second").axes[0]
    assert ax.get_title().startswith("second: ")
    assert_allclose(curves_of(ax)[0][:, 1], VALUES[1])


@pytest.mark.parametrize(
    ("options", "first", "second"),
    [({}, 0, 1), ({"against": "c"}, 0, 2), ({"label": "c"}, 2, 0)],
)
def test_evidence_adds_up_to_the_log_odds(clf, options, first, second):
    fig = plot_evidence(clf, FD, **options)
    evidence, logs = clf.evidence(FD).values[0], clf.predict_log_proba(FD)[0]
    steps = drawn(fig.axes[1], "evidence").get_ydata()
    total = drawn(fig.axes[2], "log odds").get_ydata()[-1]
    assert_allclose(steps, evidence[first] - evidence[second])
    assert total == pytest.approx(logs[first] - logs[second])
    assert [name[0] for name in legend_of(fig)[1:]] == ["abc"[first], "abc"[second]]


def test_evidence_of_the_default_noise():
    clf = MixRHLPClassifier(1, 2, 0, random_state=0).fit(FD[16:], Y[16:])
    total = drawn(plot_evidence(clf, FD, 31).axes[2], "log odds").get_ydata()[-1]
    assert total == pytest.approx(clf.decision_function(FD)[31])


def test_selection_shows_the_sizes_that_were_searched(mixture):
    (ax,) = plot_selection(mixture).axes
    table = mixture.selection_
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("components", "BIC above lowest")
    expected = [table.n_components, table.bic - table.bic.min()]
    assert_allclose(drawn(ax, "tried").get_xydata().T, expected)
    assert_allclose(drawn(ax, "selected").get_xydata(), [[2, 0]])

    model = MixRHLP(1, range(1, 3), range(2), criterion="aic").fit(FD[16:24])
    regimes, degree = plot_selection(model).axes
    assert (regimes.get_xlabel(), degree.get_xlabel()) == ("regimes", "degree")
    best = model.selection_.groupby("n_regimes").aic.min()
    assert_allclose(drawn(regimes, "best of its size").get_ydata(), best - best.min())


def test_convergence(mixture):
    (line,) = plot_convergence(mixture).axes[0].lines
    assert_array_equal(line.get_ydata(), mixture.log_likelihood_path_)
    with pytest.warns(ConvergenceWarning):
        stopped = MixRHLP(2, 3, 1, max_iter=1, tol=0, random_state=0).fit(FD)
    assert titles(plot_convergence(stopped)) == ["not converged"]


def test_regression_mixtures():
    clf = RegressionMixtureClassifier(None, 1).fit(FD[16:], Y[16:])
    assert titles(plot_components(clf, FD)) == ["b", "c"]
    assert titles(plot_selection(clf)) == ["b", "c"]
    fig = plot_regimes(clf, FD)
    assert (len(fig.axes), legend_of(fig)) == (2, ["mean curve", "± 2 std. dev."])
    total = drawn(plot_evidence(clf, FD, 31).axes[2], "log odds").get_ydata()[-1]
    assert total == pytest.approx(clf.decision_function(FD)[31])
    with pytest.raises(TypeError, match="RegressionMixtureClassifier has no regimes"):
        plot_segmentation(clf, FD)


def test_long_gaps_break_a_curve_and_lone_points_show(mixture):
    values = VALUES[:1].copy()
    values[0, [2, *range(10, 15), *range(16, 22)]] = np.nan
    (ax,) = plot_components(mixture, values).axes
    assert [len(stretch) for stretch in curves_of(ax)] == [9, 8]
    assert_allclose(drawn(ax, "lone points").get_xydata(), [[TIMES[15], values[0, 15]]])


def test_ragged_curves_keep_their_own_times(clf):
    rng = np.random.default_rng(0)
    times = [np.sort(rng.uniform(0, 10, 8 + i)) for i in range(12)]
    ragged = [FDataGrid([3.0 * (own > 4)], own) for own in times]
    found = curves_of(plot_components(clf, ragged, label="a").axes[0])
    for curve, own in zip(found, times, strict=True):
        assert_allclose(curve[:, 0], own)
    for plot, gid in (plot_segmentation, "regime 0"), (plot_evidence, "log odds"):
        assert_allclose(drawn(plot(clf, ragged, 5).axes[-1], gid).get_xdata(), times[5])


def test_only_a_sample_of_many_curves_is_drawn(clf):
    rows = np.r_[np.zeros(10_000, int), 31]
    counts = [
        len(curves_of(ax)) for ax in plot_components(clf, VALUES[rows], Y[rows]).axes
    ]
    assert counts == [200, 0, 1]


def test_only_the_sampled_dask_chunks_are_computed(mixture):
    computed = []

    def record(chunk):
        computed.append(len(chunk))
        return chunk

    lazy = da.from_array(VALUES, chunks=(1, -1)).map_blocks(record, meta=VALUES[:0])
    assert len(curves_of(plot_components(mixture, lazy, max_curves=3).axes[0])) == 3
    assert sum(computed) == 3
    assert_allclose(
        curves_of(plot_segmentation(mixture, lazy, 7).axes[0])[0][:, 1], VALUES[7]
    )
    assert sum(computed) == 4


def test_channels():
    values = np.stack([VALUES, 100 + VALUES[::-1]], axis=2)
    fd = FDataGrid(values, TIMES, coordinate_names=["x", "z"])
    clf = MixRHLPClassifier(1, 2, 0, noise="independent").fit(fd, Y)
    for plot in plot_regimes, plot_segmentation, plot_evidence:
        assert [ax.get_ylabel() for ax in plot(clf, fd).axes[:2]] == ["x", "z"]
    for channel in "z", 1:
        ax, _ = plot_regimes(clf, fd, Y, label="b", channel=channel).axes
        assert_allclose(np.array(curves_of(ax))[..., 1], values[16:24, :, 1])
        assert np.nanmin(drawn(ax, "regime 0").get_ydata()) > 90
    with pytest.raises(ValueError, match=r"channel='y' is unknown.*\['x', 'z'\]"):
        plot_components(clf, channel="y")


def test_dates_are_shown_in_their_time_zone():
    times = pd.date_range("2024-03-01 06:00", periods=30, freq="20min", tz="Asia/Tokyo")
    array = on_times(times)
    fig = plot_components(MixRHLP(1, 2, 0).fit(array), array[:, 3:])
    fig.draw_without_rendering()
    (ax,) = fig.axes
    assert num2date(drawn(ax, "component 0").get_xdata()[0]) == times[0]
    assert num2date(curves_of(ax)[0][0, 0]) == times[3]
    assert ax.get_xticklabels()[0].get_text() == "06:00"
    assert ax.get_xlabel() == "time (from 2024-03-01 06:00, Asia/Tokyo)"


@pytest.mark.parametrize(
    ("times", "name", "end"),
    [
        (pd.timedelta_range(0, periods=30, freq="h"), "time (h)", 29),
        (pd.date_range("2024", periods=30, freq="us"), "time (seconds since", 29e-6),
    ],
)
def test_durations_and_very_short_dates_are_numbers(times, name, end):
    (ax,) = plot_components(MixRHLP(1, 2, 0).fit(on_times(times))).axes
    assert ax.get_xlabel().startswith(name)
    assert ax.get_xlim() == pytest.approx((0, end))


def test_names_stay_text():
    names = [r"$\nonsense$", "_hidden"]
    fd = FD[16:].copy(argument_names=names[:1], coordinate_names=names[:1])
    clf = MixRHLPClassifier(1, 2, 0, noise="independent").fit(fd, np.repeat(names, 8))
    fig = plot_evidence(clf, fd)
    fig.draw_without_rendering()  # would fail if any of it were parsed as maths
    assert legend_of(fig)[1:] == [f"{name}, component 0" for name in names]
    assert fig.axes[0].get_ylabel() == fig.axes[-1].get_xlabel() == names[0]


@pytest.mark.parametrize("plot", OF_MODEL + OF_CURVE)
def test_draws_on_a_subfigure_and_leaves_the_rest_alone(clf, plot, monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: pytest.fail("show was called"))
    fig, settings = plt.figure(), dict(plt.rcParams)
    left, right = fig.subfigures(1, 2)
    assert plot(clf, *[FD] * (plot in OF_CURVE), fig=right) is fig
    assert right.axes
    assert not left.axes
    assert plt.get_fignums() == [fig.number]
    assert dict(plt.rcParams) == settings


def test_given_axes_that_share_a_scale_show_every_component(mixture):
    _, axes = plt.subplots(2, 2, sharey="row")
    plot_regimes(mixture, axes=axes)
    low, high = axes[0, 0].get_ylim()
    assert low < -3 < 3 < high


def test_draws_on_given_axes(mixture):
    fig, axes = plt.subplots(2, 2)
    assert plot_regimes(mixture, axes=axes) is fig
    assert [ax.get_ylabel() for ax in axes[1]] == ["probability"] * 2
    assert axes[0, 0].get_legend() is not None
    assert not fig.legends
    with pytest.raises(ValueError, match="needs 4 axes, but axes has 1"):
        plot_regimes(mixture, axes=axes[0, 0])
    with pytest.raises(ValueError, match="either fig or axes"):
        plot_regimes(mixture, fig=fig, axes=axes)
    with pytest.raises(TypeError, match="Pass Axes as axes="):
        plot_regimes(mixture, fig=axes[0, 0])
    with pytest.raises(TypeError, match="Pass a Figure as fig="):
        plot_regimes(mixture, axes=fig)


@pytest.mark.parametrize("plot", OF_MODEL + OF_CURVE)
def test_refuses_what_is_not_a_fitted_model(clf, plot):
    data = [FD] * (plot in OF_CURVE)
    for unfitted in clone(clf), RegressionMixture():
        with pytest.raises(NotFittedError):
            plot(unfitted, *data)
    with pytest.raises(TypeError, match="got Pipeline"):
        plot(make_pipeline(clf), *data)


@pytest.mark.parametrize(
    ("plot", "options", "message"),
    [
        (plot_regimes, {"label": "z"}, r"label='z' is unknown.*\['a', 'b', 'c'\]"),
        (plot_regimes, {"label": []}, "label is empty"),
        (plot_regimes, {"label": "b", "component": 1}, "count from 0 to 0"),
        (plot_regimes, {"channel": 1}, "channel=1 is unknown"),
        (plot_components, {"max_curves": 0}, "max_curves must be"),
        (plot_components, {"y": Y}, "y was given without X"),
        (plot_components, {"X": FD, "y": ["z"] * 32}, "unknown label 'z'"),
        (plot_segmentation, {"X": FD, "curve": 32}, "from 0 to 31"),
        (plot_evidence, {"X": FD, "against": 0}, "against=0 is unknown"),
        (plot_evidence, {"X": FD, "label": "a", "against": "a"}, "must differ"),
    ],
)
def test_bad_choices_leave_no_figure(clf, plot, options, message):
    with pytest.raises(ValueError, match=message):
        plot(clf, **options)
    assert not plt.get_fignums()


def test_what_a_model_cannot_show(mixture):
    with pytest.raises(ValueError, match="MixRHLP has no labels"):
        plot_components(mixture, label="a")
    with pytest.raises(TypeError, match="no labels to decide between"):
        plot_evidence(mixture, FD)
    for plot in plot_selection, plot_convergence:
        with pytest.raises(ValueError, match="made from parameters"):
            plot(ladder(1, 2))
    with pytest.raises(ValueError, match="404 panels"):
        plot_regimes(ladder(2, 2), component=[0, 1] * 101)
