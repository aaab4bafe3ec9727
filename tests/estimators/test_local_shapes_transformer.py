"""`LocalShapes`: features from which a number can be predicted."""

import numpy as np
import pytest
import xarray as xr
from curves import irregular, with_gaps
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import spearmanr
from skfda import FDataGrid
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skfda_mixrhlp import LocalShapes, load_model, save_model

T = np.linspace(0, 1, 48)


def bursts(n_curves=100):
    """Return curves whose second channel is rough somewhere, and how rough."""
    rng = np.random.default_rng(0)
    sizes, places = rng.uniform(0, 3, n_curves), rng.uniform(0.3, 0.6, (n_curves, 1))
    X = rng.normal(0, 0.1, (n_curves, len(T), 2))
    X[..., 1] += sizes[:, None] * np.sin(90 * (T - places)) * (abs(T - places) < 0.15)
    return X, sizes


X, SIZES = bursts()


@parametrize_with_checks([LocalShapes(5)])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_ridge_predicts_what_raw_values_hide_despite_gaps_and_lengths():
    spoilt = with_gaps(X, 0.05)
    spoilt[::3, 40:] = np.nan
    model = make_pipeline(LocalShapes(), RidgeCV()).fit(spoilt[:60], SIZES[:60])
    assert model.score(spoilt[60:], SIZES[60:]) > 0.9
    assert RidgeCV().fit(X[:60, :, 1], SIZES[:60]).score(X[60:, :, 1], SIZES[60:]) < 0.5


def test_a_column_measures_what_its_name_says():
    slopes = np.linspace(-1, 1, 40)
    values = np.random.default_rng(0).normal(0, 0.02, (40, 48, 2))
    values[..., 1] += slopes[:, None] * (T - 0.5).clip(0)
    names = [f"run {n}" for n in range(40)]
    fd = FDataGrid(values, T, coordinate_names=["flow", "heat"], sample_names=names)
    table = LocalShapes(400).set_output(transform="pandas").fit_transform(fd)
    assert table.columns.is_unique
    assert list(table.index) == names

    def correlation(place):
        columns = table.filter(regex=rf"^slope_width1_above\d_{place}$")
        assert columns.shape[1] == 8
        return spearmanr(columns.sum(axis=1), slopes).statistic

    assert correlation("part4of4_heat") > 0.9
    assert abs(correlation("part1of4_heat")) < 0.4
    assert abs(correlation("part4of4_flow")) < 0.4


def test_units_containers_threads_other_curves_and_files_change_nothing(tmp_path):
    gappy = with_gaps(X[:30], 0.1)
    model = LocalShapes(20).fit(gappy)
    features = model.transform(gappy)
    moved = FDataGrid(gappy * [4, 1024], 3 + 60 * T)
    assert_allclose(LocalShapes(20, n_jobs=2).fit_transform(moved), features, atol=1e-9)
    assert_allclose(model.transform(irregular(T, gappy)), features)
    lazy = xr.DataArray(gappy, dims=["curve", "time", "channel"]).chunk(curve=7)
    assert_array_equal(model.transform(lazy), features)
    assert_array_equal(model.transform(gappy[3:4]), features[3:4])
    save_model(model, tmp_path / "shapes.nc")
    loaded = load_model(tmp_path / "shapes.nc")
    assert_array_equal(loaded.transform(gappy), features)
    assert_array_equal(loaded.get_feature_names_out(), model.get_feature_names_out())


def test_weights_count_as_copies_and_centre_the_columns():
    weights = np.tile([0, 1, 5], 10)
    features = LocalShapes(20).fit(X[:30], sample_weight=weights).transform(X[:30])
    copies = X[:30].repeat(weights, axis=0)
    assert_allclose(LocalShapes(20).fit(copies).transform(X[:30]), features, atol=1e-9)
    assert_allclose(np.average(features, axis=0, weights=weights), 0, atol=1e-6)


def test_what_was_not_read_is_zero():
    model = LocalShapes(20).set_output(transform="pandas").fit(X)
    table = model.transform(np.where((T > 0.45)[:, None], np.nan, X[:3]))
    assert not table.filter(like="part2of2").any(axis=None)
    assert table.filter(like="part1of2").any(axis=None)
    with pytest.raises(ValueError, match="n_filters must be"):
        LocalShapes(0).fit(X)
