"""P-values and sets of labels, which may be empty."""

import pickle
from functools import cache

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from curves import irregular, steps, with_gaps
from numpy.testing import assert_allclose, assert_array_equal
from skfda import FDataGrid

from skfda_mixrhlp import MixRHLPClassifier, load_model, save_model

T, X, GROUPS = steps(600, 24, 3, "smooth")
X = X + 3 * np.where(GROUPS[:, None] == 2, np.sin(20 * T), 0)
NAMES = np.array(["one", "other", "new"])[GROUPS]
KNOWN = np.flatnonzero(GROUPS < 2)
TRAIN, TEST = KNOWN[:120], KNOWN[120:]


def classifier(**options):
    settings = {"noise": "independent", "n_init": 1, "novelty": True, "random_state": 0}
    return MixRHLPClassifier(1, 3, 0, **settings | options)


@cache
def fitted():
    return classifier().fit(X[TRAIN], NAMES[TRAIN])


def test_sets_hold_the_true_label_that_often_and_none_for_a_new_one():
    sets = fitted().predict_set(X[TEST], level=0.8)
    assert (sets.dims, sets.dtype) == (("curve", "label"), bool)
    is_true = NAMES[TEST, None] == sets["label"].values
    assert sets.values[is_true].mean() == pytest.approx(0.8, abs=0.1)
    assert_array_equal(sets, fitted().p_values(X[TEST]) > 0.2)
    assert not fitted().predict_set(X[GROUPS == 2][:30]).any()


def test_it_is_off_by_default_and_changes_no_prediction():
    plain = classifier(novelty=False).fit(X[TRAIN], NAMES[TRAIN])
    assert_array_equal(plain.predict_proba(X), fitted().predict_proba(X))
    assert not hasattr(MixRHLPClassifier(), "p_values")
    with pytest.raises(AttributeError, match="fitted with novelty=True"):
        plain.set_params(novelty=True).predict_set(X)
    with pytest.raises(ValueError, match="novelty must be True or False"):
        classifier(novelty="yes").fit(X[TRAIN], NAMES[TRAIN])
    with pytest.raises(ValueError, match="level must lie between 0 and 1"):
        fitted().predict_set(X, 95)


def test_too_few_curves_for_the_level_are_counted():
    with pytest.warns(UserWarning, match="needs 99 .*'one' has 60.*level=0.983"):
        fitted().predict_set(X[:2], 0.99)


def test_a_tiny_label_is_never_ruled_out_and_files_keep_all_that(tmp_path):
    rows = np.r_[TRAIN[:24:2], 2, 5]
    with pytest.warns(UserWarning, match="label 'new' has 2"):
        clf = classifier().fit(X[rows], NAMES[rows])
    p_values = clf.p_values(X[:6])
    assert (p_values.sel(label="new") == 1).all()
    with pytest.warns(UserWarning, match="needs 9 .*'new' has under 4"):
        clf.predict_set(X[:2], 0.9)
    path = tmp_path / "clf.nc"
    save_model(clf, path)
    for copy in load_model(path), pickle.loads(pickle.dumps(clf)):
        xr.testing.assert_identical(copy.p_values(X[:6]), p_values)
    with h5py.File(path, "a") as file:  # which drops the seal
        file["novelty_1/value_origin"][...] += 1
    with pytest.raises(ValueError, match="changed"):
        load_model(path)


def test_units_names_threads_and_curves_of_no_weight_change_nothing():
    rows, new = TRAIN[:30], X[-9:]
    expected = classifier().fit(X[rows], NAMES[rows]).p_values(new)
    times = pd.date_range("2024-01-01", periods=24, freq="h")
    with_absent = pd.DataFrame(8 * X[np.r_[rows, 2]], columns=times)
    clf = classifier(n_jobs=2).fit(with_absent, NAMES[np.r_[rows, 2]], [1] * 30 + [0])
    p_values = clf.p_values(pd.DataFrame(8 * new, list("abcdefghi"), times))
    assert_allclose(p_values, expected, rtol=1e-3, atol=1e-9)
    assert list(p_values["curve"]) == list("abcdefghi")


def test_a_labels_p_values_rest_on_its_own_curves():
    rows = np.r_[TRAIN[::2], np.flatnonzero(GROUPS == 2)[:8]]
    p_values = classifier().fit(X[rows], NAMES[rows]).p_values(X[-6:])
    assert_array_equal(p_values.sel(label="one"), fitted().p_values(X[-6:])[:, 0])


def test_gaps_channels_lengths_and_weights():
    values = with_gaps(np.dstack([X, X[:, ::-1]]), 0.1)
    values[::4, 19:] = np.nan
    rows, weights = TRAIN[:40], 1 + np.arange(40) % 3
    clf = classifier().fit(irregular(T, values[rows]), NAMES[rows], weights)
    p_values = clf.p_values(FDataGrid(values[-60:], T))
    best = p_values.max("label").values
    assert np.median(best[GROUPS[-60:] < 2]) > 0.25
    assert best[GROUPS[-60:] == 2].max() < 0.1
    lazy = xr.DataArray(values[-6:], {"time": T}, ["curve", "time", "channel"])
    assert_allclose(clf.p_values(lazy.chunk(curve=4)), p_values[-6:], rtol=1e-6)


def test_labels_may_be_recorded_at_other_times():
    rng = np.random.default_rng(0)
    spans = [(0, 1), (3, 10)] * 8
    times = [np.sort(rng.uniform(*span, 20)) for span in spans]
    curves = [pd.Series(rng.normal(t[0] > 2, 0.1, 20), t) for t in times]
    clf = classifier().set_params(n_regimes=1).fit(curves, [0, 1] * 8)
    assert_array_equal(clf.p_values(curves).argmax("label"), [0, 1] * 8)
