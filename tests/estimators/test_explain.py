"""A classifier's reasons, their plot, and its summary."""

from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import truths
import xarray as xr
from curves import irregular, steps, with_gaps
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.stats import norm
from skfda import FDataGrid
from skfda.representation.basis import MonomialBasis

from skfda_mixrhlp import (
    MixRHLPClassifier,
    RegressionMixtureClassifier,
    load_model,
    save_model,
)
from skfda_mixrhlp.plotting import plot_evidence

T, STEPS, GROUPS = steps(24, 30, 3, "smooth")


@cache
def fitted(kind):
    X, y, channel, stretch = truths.one_difference(kind, 44, 0.015)
    X = X.copy(coordinate_names=list("abcd"))
    clf = MixRHLPClassifier(1, 4, 0, random_state=0).fit(X[:32], y[:32])
    return clf, X[32:], "abcd"[channel], stretch


def assert_sums_to_the_log_odds(clf, X):
    table, logs = clf.explain(X), clf.predict_log_proba(X)
    by_curve, ranked = table.groupby("curve", sort=False), np.sort(logs)
    assert_allclose(
        by_curve["evidence"].sum(), ranked[:, -1] - ranked[:, -2], atol=1e-7
    )
    assert_array_equal(by_curve["label"].first(), clf.predict(X))
    assert_array_equal(by_curve["versus"].first(), clf.classes_[logs.argsort()[:, -2]])
    assert (
        table["evidence"].abs().groupby(table["curve"]).diff().dropna() < 1e-8
    ).all()
    return table


@pytest.mark.parametrize("kind", ["level", "timing", "texture"])
def test_the_first_row_names_where_the_labels_differ(kind):
    clf, X, channel, (start, end) = fitted(kind)
    first = assert_sums_to_the_log_odds(clf, X).groupby("curve").head(1)
    is_there = (first["start"] < end + 0.03) & (first["end"] > start - 0.03)
    assert (is_there & (first["channel"] == channel)).mean() > 0.9
    assert (first["end"] - first["start"]).median() < 0.3


def test_a_channels_evidence_is_its_likelihood_ratio():
    """The channels of each label's curves are made exactly uncorrelated."""
    signs = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])[None] * np.ones((6, 1, 1))
    means, spreads = np.array([[0, 0], [1, 3]]), np.array([[1, 2], [3, 1]])
    X = np.vstack([m + s * signs for m, s in zip(means, spreads, strict=True)])
    clf = RegressionMixtureClassifier(MonomialBasis(n_basis=1), 1, priors=[0.8, 0.2])
    new = np.random.default_rng(0).normal(size=(1, 4, 2))
    table = clf.fit(X, np.repeat([0, 1], 6)).explain(new)
    densities = norm.logpdf(new, means[:, None], spreads[:, None]).sum(axis=1)
    assert_allclose(
        table.groupby("channel")["evidence"].sum(), densities[0] - densities[1], 1e-4
    )
    (prior,) = table.query("member == 'priors'").itertuples()
    assert (prior.evidence, prior.channel) == (pytest.approx(np.log(4)), None)


@pytest.mark.parametrize("noise", ["auto", "independent", "correlated"])
def test_gaps_lengths_weights_and_three_labels(noise):
    X = with_gaps(np.dstack([STEPS, 0 * STEPS, STEPS[::-1]]), 0.1)
    X[::4, 20:] = np.nan
    clf = MixRHLPClassifier(1, 3, 0, noise=noise, n_init=1, random_state=0)
    clf.fit(FDataGrid(X, T), GROUPS, 1 + np.arange(24) % 2)
    X[1, :, 2] = np.nan
    table = assert_sums_to_the_log_odds(clf, FDataGrid(X, T))
    assert table.query("curve == 0")["end"].max() <= T[19]
    assert table.query("curve == 1 and channel == 2").empty
    assert_allclose(table.query("channel == 1")["evidence"], 0, atol=1e-3)
    other = clf.set_params(n_jobs=2).explain(irregular(T, X))
    keys = ["curve", "member", "channel"]
    sums = [rows.groupby(keys)["evidence"].sum() for rows in (table, other)]
    assert_allclose(*sums, atol=1e-6)


def test_rows_are_sums_of_the_evidence_whatever_the_other_curves():
    clf = MixRHLPClassifier(1, 3, 0, noise="independent").fit(STEPS, GROUPS)
    evidence, table = clf.evidence(STEPS), clf.explain(STEPS)
    for row in table.query("member == 'mixtures' and curve < 3").itertuples():
        within = evidence[row.curve].sel(time=slice(row.start, row.end)).sum("time")
        assert row.evidence == pytest.approx(within[row.label] - within[row.versus])
    assert_frame_equal(clf.explain(STEPS[:1]), table.query("curve == 0"))


def test_units_and_the_order_of_channels_change_no_reason():
    clf, X, _, _ = fitted("level")
    array = xr.DataArray(
        X.data_matrix,
        {"time": truths.TIMES, "channel": list("abcd")},
        ["curve", "time", "channel"],
    )
    assert_frame_equal(clf.explain(array[..., ::-1].chunk(curve=5)), clf.explain(X))
    times = pd.date_range("2024-01-01", periods=30, freq="h", tz="Europe/Paris")
    names = [f"run {n}" for n in range(24)]
    dated = pd.DataFrame(1000 * STEPS + 5, names, times)
    clf = MixRHLPClassifier(1, 3, 0, random_state=0)
    table = clf.fit(dated, GROUPS).explain(dated).dropna(subset="start")
    plain = clf.fit(STEPS, GROUPS).explain(STEPS).dropna(subset="start")
    assert_allclose(table["evidence"], plain["evidence"], atol=1e-4)
    assert list(table["start"]) == list(
        times[(plain["start"] * 29).round().astype(int)]
    )
    assert list(table["curve"].unique()) == names


def test_named_phases_are_named():
    starts = pd.DataFrame(np.tile([0, 0.3, 0.7], (24, 1)), columns=list("xyz"))
    clf = MixRHLPClassifier(1, degree=0).fit(STEPS, GROUPS, phase_starts=starts)
    table = clf.explain(STEPS[:2]).dropna(subset="regime")
    assert list(table["phase"]) == ["xyz"[regime] for regime in table["regime"]]


def test_a_file_of_the_first_release_is_explained():
    folder = Path(__file__).parents[1] / "model_files"
    clf = load_model(folder / "classifier_with_gaps_v1.nc")
    X = clf.templates_
    assert_sums_to_the_log_odds(clf, X)
    assert "not measured" in repr(clf.summary())


def test_the_plot_shows_the_channel_and_the_member_that_decided():
    clf, X, channel, _ = fitted("timing")
    table = clf.explain(X[0])
    fig = plot_evidence(clf, X, 0)
    panel = fig.axes["abcd".index(channel)]
    first = table.iloc[0]
    assert f"{first.member} {first.evidence:+.1f}" in [
        t.get_text() for t in panel.texts
    ]
    assert panel.patches[0].get_x() == pytest.approx(first.start, abs=truths.TIMES[1])
    totals = table.groupby("member")["evidence"].sum()
    lines = {line.get_gid(): line.get_ydata()[-1] for line in fig.axes[-1].lines}
    for member in "mixtures", "local shapes":
        assert lines[member] == pytest.approx(totals[member])
    plt.close(fig)


def test_a_summary_starts_with_sizes_and_errors_and_fits_a_screen(tmp_path):
    rng, y = np.random.default_rng(0), np.repeat(["bad", "good"], [14, 26])
    units = 10.0 ** np.arange(8)
    X = (rng.normal(size=(40, 20, 8)) + 5 * (np.arange(20) > 9)[:, None]) * units
    X[:14] += 2 * units
    X[0] -= 2 * units  # it looks good
    clf = MixRHLPClassifier(1, 2, 0, random_state=0).fit(X, y)
    lines = repr(clf.summary()).splitlines()
    assert [line.split() for line in lines[:3]] == [
        ["label", "curves", "components", "regimes"],
        ["bad", "14", "1", "2"],
        ["good", "26", "1", "2"],
    ]
    assert lines[4] == "validation error: 2.5% (1 of 40 held-out curves)"
    assert f"{clf.noise_models_['weight'][0]:.0%}" in lines[6]
    assert len(lines) < 30
    assert max(map(len, lines)) <= 80
    noises = [float(line.split()[-1]) for line in lines[-11:-3]]
    assert_allclose(noises, units, rtol=0.2)
    assert "<details>" in clf.summary()._repr_html_()
    save_model(clf, tmp_path / "clf.nc")
    assert repr(load_model(tmp_path / "clf.nc").summary()) == repr(clf.summary())


def test_the_baselines_have_a_summary_too():
    clf = RegressionMixtureClassifier(MonomialBasis(n_basis=1), 1).fit(STEPS, GROUPS)
    table = clf.summary()
    assert_allclose(table["level"], [STEPS[g == GROUPS].mean() for g in range(3)])
    assert_allclose(table["noise"], [STEPS[g == GROUPS].std() for g in range(3)], 1e-3)
    assert repr(table).split()[:6] == ["label", "curves", "components", "0", "8", "1"]
