"""Results carry the user's names and units, whatever the container."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from curves import CUTS, LEVELS, irregular, steps, with_gaps
from numpy.testing import assert_allclose, assert_array_equal
from skfda import FDataGrid
from skfda.preprocessing.dim_reduction import FPCA
from skfda.representation.basis import BSplineBasis
from sklearn.pipeline import make_pipeline

from skfda_mixrhlp import MixRHLP, MixRHLPClassifier

CONTAINERS = {
    "array": lambda t, X: X,
    "masked": lambda t, X: np.ma.masked_invalid(X),
    "frame": lambda t, X: pd.DataFrame(X, columns=t),
    "frame of text": lambda t, X: pd.DataFrame(X, columns=map(str, t)),
    "xarray": lambda t, X: xr.DataArray(X.T, {"time": t}, ("time", "curve")),
    "descending": lambda t, X: FDataGrid(X[:, ::-1], t[::-1], domain_range=(0, 1)),
    "irregular": irregular,
}


@cache
def log_probabilities(container):
    t, X, y = steps(24, 16, 2, "mixed")
    X = with_gaps(X, 0.2)
    fd = FDataGrid(X, t)
    clf = MixRHLPClassifier(2, 2, 1, random_state=0)
    return clf.fit(container(t, X) if container else fd, y).predict_log_proba(fd)


@pytest.mark.parametrize("container", CONTAINERS.values(), ids=CONTAINERS)
def test_every_container_gives_the_same_classifier(container):
    assert_allclose(log_probabilities(container), log_probabilities(None), 1e-6)


@pytest.mark.parametrize("noise", ["independent", "correlated"])
def test_sparse_curves_fit_as_the_equal_grid_with_gaps(noise):
    t, X, _ = steps(30, 200, 2, "mixed")
    X = with_gaps(X, 0.9)
    model = MixRHLP(2, 3, 0, noise=noise, n_init=1, random_state=0)
    labels, likelihood = model.fit_predict(FDataGrid(X, t)), model.log_likelihood_
    assert_array_equal(model.fit_predict(irregular(t, X)), labels)
    assert_allclose(model.log_likelihood_, likelihood, rtol=1e-6)


def test_datetimes_names_and_channels_come_back():
    _, X, groups = steps()
    times = pd.date_range("2024-03-01", periods=40, freq="min", tz="Europe/Paris")
    array = xr.DataArray(
        np.dstack([X, 100 * steps(seed=1)[1]]),
        {"run": [f"r{i}" for i in range(30)], "time": times, "channel": ["U", "I"]},
    ).assign_coords(site=("run", groups))
    clf = MixRHLPClassifier(1, 3, 0).fit(array, np.array(["a", "b", "c"])[groups])
    assert clf.regime_curves_.indexes["time"].equals(times)
    assert clf.mean_curves_.coordinate_names == ("U", "I")
    assert_allclose(clf.variances_.sel(channel="I", other_channel="I"), 2500, rtol=0.35)
    first = clf.change_points_.sel(label="a", component=0, change=0).item()
    assert times[11] < first < times[12]
    row = clf.summary().set_index(["label", "regime", "channel"]).loc["a", 1, "I"]
    assert (row.start, row.weight) == (first, 1)
    assert_allclose([row.level, row.noise], [300, 50], atol=10)
    for result in clf.evidence(array), clf.regime_posterior(array):
        assert_array_equal(result.curve, array.run)
        assert_array_equal(result.site, groups)


def test_the_papers_parameters_rebuild_the_model():
    t, X, _ = steps()
    fd = FDataGrid(50 + 7 * X, 10 + 3 * t, argument_names=["s"], coordinate_names=["W"])
    model = MixRHLP(n_regimes=[3, 2, 4], degree=2, random_state=0).fit(fd)
    rebuilt = MixRHLP.from_parameters(
        weights=model.weights_,
        gate=model.gate_,
        coefficients=model.coefficients_,
        variances=model.variances_,
        grid_points=fd.grid_points,
    )
    assert_allclose(rebuilt.score_samples(fd), model.score_samples(fd), rtol=1e-8)
    assert rebuilt.n_regimes == [3, 2, 4]
    for curves in model.mean_curves_, model.sample(2)[0], model.transform(fd):
        assert (curves.argument_names, curves.coordinate_names) == (("s",), ("W",))


@pytest.mark.parametrize("n_channels", [1, 2])
def test_a_mean_curve_is_exactly_a_function_in_its_basis(n_channels):
    t, X, _ = steps()
    fd = FDataGrid(np.dstack([X, -3 * steps(seed=1)[1]][:n_channels]), 1.7e9 + 390 * t)
    model = MixRHLP(3, 3, 2, random_state=0).fit(fd)
    for function, curve in zip(model.mean_functions_, model.mean_curves_, strict=True):
        assert_allclose(function(fd.grid_points[0]), curve.data_matrix, atol=1e-8)


@pytest.fixture(scope="module")
def case():
    t, X, groups = steps(60, 100)
    truth = np.array([LEVELS[k][np.searchsorted(CUTS[k], t)] for k in groups])
    gains = np.random.default_rng(0).uniform(0.9, 1.1, (60, 1))
    fd = FDataGrid(X + (gains - 1) * truth, t)
    return MixRHLP(3, 3, 1, random_state=0).fit(fd), fd, gains * truth


class TestTransform:
    def test_it_is_scikit_fdas_projection(self, case):
        model, fd, _ = case
        expected = fd[model.labels_ == 1].to_basis(model.bases_[1])(fd.grid_points[0])
        found = model.transform(fd)[model.labels_ == 1]
        assert_allclose(found.data_matrix, expected, atol=1e-8)

    def test_it_beats_splines_with_as_many_coefficients(self, case):
        model, fd, truth = case
        splines = fd.to_basis(BSplineBasis(n_basis=model.bases_[0].n_basis))
        ours, theirs = (
            np.mean((each(fd.grid_points[0])[..., 0] - truth) ** 2)
            for each in (model.transform(fd), splines)
        )
        assert ours < theirs / 5

    def test_it_fills_gaps(self, case):
        model, fd, truth = case
        t, X = fd.grid_points[0], with_gaps(fd.data_matrix[..., 0], 0.3)
        X[0, 20:] = np.nan
        filled = model.transform(X)
        assert np.mean((filled[1:] - truth[1:]) ** 2) < 0.04
        mean = model.mean_curves_.data_matrix[model.predict(X)[0], :, 0]
        assert_allclose(filled[0, 50:], mean[50:], atol=1e-3)
        sparse = with_gaps(X[1:], 0.8)
        ragged = model.transform(irregular(t, sparse)).data_matrix[..., 0]
        assert_allclose(ragged, model.transform(sparse), atol=1e-6)

    def test_it_goes_on_through_a_pipeline(self, case):
        _, fd, _ = case
        pipeline = make_pipeline(MixRHLP(3, 3, 0, random_state=0), FPCA(2))
        assert pipeline.fit_transform(fd).shape == (60, 2)
