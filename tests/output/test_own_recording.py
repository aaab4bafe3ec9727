"""A curve's warping and its denoised values keep to that curve's own recording."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from skfda_mixrhlp import MixRHLP, RHLPRegistration, from_xarray

T = np.arange(50.0)


def dated(n_curves=30):
    rng = np.random.default_rng(0)
    late = rng.normal(0, 2.5, (n_curves, 1))
    values = rng.normal(1 + 2.0 * (17 + late < T) - 1.5 * (32 + late < T), 0.1)
    dates = pd.date_range("2024-03-01", periods=50, freq="min")
    return xr.DataArray(values, {"curve": range(n_curves), "time": dates})


@pytest.fixture(scope="module")
def registration():
    return RHLPRegistration(3, 0, random_state=0).fit(dated())


def test_a_warping_composes_with_curves_that_count_from_a_later_origin(registration):
    later = dated()[:, 6:]
    curves, model = from_xarray(later), registration.estimator_
    warping = model.warping(curves)
    assert_allclose(warping.data_matrix + 360, model.warping(later).data_matrix)
    assert warping.coordinate_names == curves.argument_names
    misses = curves.compose(warping).data_matrix - model.mean_curves_.data_matrix
    assert np.median(np.abs(misses)) < 0.1

    aligned = registration.transform(curves)
    composed = curves.compose(registration.warping_)
    assert_allclose(composed.data_matrix, aligned.data_matrix, atol=1e-9)
    back = registration.inverse_transform(aligned)
    assert np.median(np.abs(back.data_matrix - curves.data_matrix)) < 0.05


def test_a_warping_stays_within_its_own_curves_readings(registration):
    curves = dated(2)
    curves[0, 26:] = np.nan
    short, whole = registration.estimator_.warping(curves).data_matrix[..., 0] / 60
    assert 24.5 < short[-1] <= 25 < 45 < whole[-1] <= 49
    assert (np.diff(short) > 0).all()


@pytest.mark.parametrize("timing", ["common", "individual"])
def test_transform_extrapolates_no_polynomial(timing):
    rng, shape = np.random.default_rng(0), np.where(T < 20, 5 + T / 10, T / 20)
    X = rng.normal(shape, 0.2, (20, 50))
    model = MixRHLP(1, 2, 2, timing=timing).fit(X)
    found = model.transform(np.where(np.arange(3, 43, 2)[:, None] > T, X, np.nan))
    away_from_the_change = np.abs(T - 19.5) > 4
    assert np.abs(found - shape)[:, away_from_the_change].max() < 0.8


def test_transform_keeps_a_regimes_level_past_the_last_reading():
    X = np.random.default_rng(0).normal(np.where(T < 20, 5, 1), 0.1, (20, 50))
    found = MixRHLP(1, 2, 1).fit(X).transform(np.where(T < 40, X + 0.5, np.nan))
    assert_allclose(found[:, 40:], 1.5, atol=0.12)
