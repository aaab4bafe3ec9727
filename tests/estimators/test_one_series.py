"""One series alone, as a user of `MixRHLP` meets it."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from skfda import FDataGrid

from skfda_mixrhlp import MixRHLP

T = np.arange(120)
NOISE = np.random.default_rng(0).normal(size=len(T))


def curve(values):
    return FDataGrid(np.asarray(values, float)[None], np.arange(len(values)))


def changes(model):
    return model.change_points_.values.ravel().tolist()


def test_results_agree_with_each_other():
    values = 8 * (T >= 70) + NOISE
    values[20] = -9999
    X = curve(values)
    model = MixRHLP(random_state=0).fit(X)
    assert changes(model) == pytest.approx([69.5])
    assert (model.timing_, model.noise_) == ("common", "outliers")
    assert model.summary()["level"].tolist() == pytest.approx([0, 8], abs=0.3)
    assert model.selection_["selected"].tolist() == [True]
    assert model.selection_["bic"].item() == pytest.approx(model.bic(X))
    assert model.score_samples(X).item() == pytest.approx(model.log_likelihood_)
    assert (model.regime_posterior(X).values[0].argmax(axis=0) == (T >= 70)).all()
    errors = model.sample(50)[0].data_matrix - model.mean_curves_.data_matrix
    is_bad = np.abs(errors) > 4  # as one reading of the 120 was
    assert errors[~is_bad].std() == pytest.approx(1, abs=0.15)
    assert is_bad.mean() == pytest.approx(1 / 120, rel=0.5)


def test_dates_with_a_trend_and_a_season():
    days = pd.date_range("2020-01-01", periods=len(T))
    values = T / 5 + 9 * (T % 7 > 4) + 8 * (T >= 70) + NOISE
    X = xr.DataArray(values[None], {"time": days}, ("curve", "time"))
    found = MixRHLP(n_components=1).fit(X).change_points_.values.ravel()
    assert np.searchsorted(days, found).tolist() == [70]


@pytest.mark.parametrize("n", [8, 11, 15])
def test_short_series(n):
    wiggle = NOISE[:n] / 5
    step = MixRHLP().fit(curve(10 * (T[:n] >= 4) + wiggle))
    assert changes(step) == pytest.approx([3.5])
    line = MixRHLP().fit(curve(T[:n] + wiggle))
    assert (changes(line), line.degree_) == ([], 1)


def test_a_constant_has_no_noise():
    table = MixRHLP().fit(curve(np.full(30, 7))).summary()
    assert table["level"].item() == pytest.approx(7)
    assert table["noise"].item() < 0.001


def test_more_steps_than_the_cap_warn_and_the_remedy_works():
    levels = np.random.default_rng(0).permutation(12)
    X = curve(30 * np.repeat(levels, 10) + NOISE)
    with pytest.warns(UserWarning, match=r"n_regimes=range\(1, 21\)"):
        assert len(changes(MixRHLP().fit(X))) == 9
    wider = MixRHLP(n_regimes=range(1, 21)).fit(X)
    assert changes(wider) == pytest.approx(T[10::10] - 0.5)
