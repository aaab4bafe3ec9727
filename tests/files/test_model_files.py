"""A saved model comes back the same."""

import datetime as dt
import errno
import json
import os
import stat
from dataclasses import dataclass, fields, is_dataclass, replace
from decimal import Decimal
from enum import Enum, IntEnum
from fractions import Fraction
from pathlib import PurePosixPath
from uuid import UUID

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from curves import irregular, step_curves, steps, with_gaps
from model_files.make import (
    FIXTURES,
    FOLDER,
    additions,
    answers,
    as_frame,
    fitted,
    own_times,
    recipes,
)
from numpy.testing import assert_allclose, assert_array_equal
from skfda.representation import FDataBasis, FDataGrid
from skfda.representation.basis import (
    BSplineBasis,
    ConstantBasis,
    CustomBasis,
    FourierBasis,
    MonomialBasis,
)
from skfda.representation.interpolation import SplineInterpolation
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from skfda_mixrhlp import (
    MixRHLP,
    MixRHLPClassifier,
    RegressionMixture,
    RegressionMixtureClassifier,
    RHLPBasis,
    RHLPFeatures,
    RHLPRegistration,
    load_model,
    save_model,
)
from skfda_mixrhlp._engine.paper.common import CommonTiming
from skfda_mixrhlp._files.bases import decode_basis, encode_basis
from skfda_mixrhlp._files.schema import FORMAT_VERSION, VARIABLES
from skfda_mixrhlp._files.values import decode, encode, encode_names

METHODS = [
    "predict",
    "predict_proba",
    "score_samples",
    "predict_component",
    "regime_posterior",
    "evidence",
    "transform",
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.nc"


@pytest.fixture
def features():
    return RHLPFeatures(2, 0).fit(steps()[1])


def reloaded(model, path):
    save_model(model, path)
    return load_model(path)


def attribute(path, name):
    with h5py.File(path) as file:
        return file.attrs[name]


def assert_same(one, other):
    assert type(one) is type(other) or isinstance(one, float)
    if hasattr(one, "get_params"):
        assert_same(one.get_params(), other.get_params())
        for name in dir(one):
            if name.endswith("_") and not name.startswith("_") and hasattr(one, name):
                assert_same(getattr(one, name), getattr(other, name))
    elif is_dataclass(one):
        for field in fields(one):
            assert_same(getattr(one, field.name), getattr(other, field.name))
    elif isinstance(one, dict):
        assert_same(list(one.items()), list(other.items()))
    elif isinstance(one, list | tuple):
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    elif isinstance(one, np.random.RandomState):
        assert_same(one.get_state(), other.get_state())
    elif isinstance(one, xr.DataArray | xr.Dataset):
        xr.testing.assert_identical(one, other)
    elif isinstance(one, pd.DataFrame | pd.Series | FDataGrid | FDataBasis):
        assert one.equals(other)
        assert getattr(one, "attrs", None) == getattr(other, "attrs", None)
    elif isinstance(one, np.ndarray) and one.ndim == 3 and one.shape[2] == 0:
        assert other.shape[1:] == one.shape[1:]  # no modes, at whatever knots
    elif isinstance(one, np.ndarray | np.generic | float):
        assert_array_equal(one, other, strict=True)
    else:
        assert one == other


def assert_same_model(model, loaded, *inputs):
    assert_same(model, loaded)
    if hasattr(model, "summary"):
        assert_same(model.summary(), loaded.summary())
    for X in inputs:
        for method in filter(lambda name: hasattr(model, name), METHODS):
            assert_same(getattr(model, method)(X), getattr(loaded, method)(X))


def through_json(value):
    return json.loads(json.dumps(value, allow_nan=False))


def test_a_searched_mixture_with_named_channels_and_a_time_zone(path):
    _, X, _ = steps(n_times=20)
    times = pd.date_range("2024-03-31", periods=20, freq="h", tz="Europe/Madrid")
    array = xr.DataArray(
        np.dstack([X, X[::-1]]),
        dims=["curve", "time", "channel"],
        coords={"time": times, "channel": ["напряжение", "I"]},
        name="switch",
        attrs={"units": "V"},
    )
    state = np.random.RandomState(3)
    model = MixRHLP(range(1, 3), np.int32(2), 0, n_init=1, random_state=state)
    model.fit(array)
    loaded = reloaded(model, path)
    assert_same_model(model, loaded, array, array[:, 2:9])
    assert_same(model.sample(2), loaded.sample(2))

    contents = xr.load_dataset(path)
    assert_array_equal(contents.time, times.tz_convert(None))
    assert_array_equal(contents.mean_curves, model.mean_curves_.data_matrix)
    assert contents.channel.values.tolist() == ["напряжение", "I"]
    assert contents.mean_curves.units == "V"


def test_correlated_noise_on_irregular_curves_with_unequal_regimes(path):
    t, X, _ = steps(20, 20, 2, noise="mixed")
    curves = irregular(t, with_gaps(X, 0.2))
    model = MixRHLP(2, [3, 2], 0, noise="correlated", n_init=1).fit(curves)
    assert_same_model(model, reloaded(model, path), curves)


def jittered(n_curves=20, n_times=24):
    """Return times, and steps that come at another time in each curve."""
    rng = np.random.default_rng(0)
    t = np.linspace(0, 1, n_times)
    values = 3.0 * (t > rng.uniform(0.3, 0.7, (n_curves, 1)))
    return t, values + rng.normal(0, 0.2, values.shape)


@pytest.mark.parametrize("noise", ["auto", "independent", "correlated"])
def test_individual_timing_under_each_noise(noise, path):
    t, X = jittered()
    curves = irregular(t, with_gaps(np.dstack([X, steps(20, 24, 2, "mixed")[1]]), 0.2))
    model = MixRHLP(2, [3, 2], 0, noise=noise, timing="individual", random_state=0)
    loaded = reloaded(model.fit(curves), path)
    assert loaded.timing_ == "individual"
    assert noise == "auto" or loaded.noise_ == noise
    assert_same(model._fit, loaded._fit)
    assert_same_model(model, loaded, curves[:4])
    assert_same(model.segments(curves[:4]), loaded.segments(curves[:4]))
    assert_same(model.sample(2), loaded.sample(2))


def test_a_default_mixture_with_modes_gaps_and_weights(path):
    rng = np.random.default_rng(0)
    t = np.linspace(0, 1, 24)
    waves = rng.normal(size=(40, 3)) @ np.sin(np.outer([7, 13, 20], t))
    X = 3.0 * (t > 0.5) + waves + rng.normal(0, 0.1, waves.shape)
    model = MixRHLP(timing="common", random_state=0)
    loaded = reloaded(model.fit(X, sample_weight=np.arange(40) % 4), path)
    assert xr.load_dataset(path).variation_n_modes.item() > 0
    assert loaded.selection_["gap"].notna().any()
    assert_same(model._fit, loaded._fit)
    assert_same_model(model, loaded, X[:4])
    assert_same(model.sample(2), loaded.sample(2))


def test_the_papers_regimes_with_outliers(path):
    _, X, _ = steps(20, 24, 1)
    X[::4, 5], X[1::4, 17] = 60, -45
    model = MixRHLP(1, 2, 0, gate_degree=0, noise="auto", random_state=0).fit(X)
    loaded = reloaded(model, path)
    assert attribute(path, "noises") == '["independent"]'
    assert loaded.noise_ == "outliers"
    assert_same_model(model, loaded, X[:4])


def test_a_registration_whose_settings_changed_after_fit(path):
    t, X = jittered()
    model = RHLPRegistration(2, 0, anchored=False, random_state=0).fit(FDataGrid(X, t))
    model.set_params(n_regimes=5).set_output(transform="pandas")
    loaded = reloaded(model, path)
    assert (loaded.n_regimes, loaded.estimator_.n_regimes) == (5, 2)
    with pytest.raises(NotFittedError, match="Call transform first"):
        loaded.inverse_transform(X)
    aligned = model.transform(X[:4])
    assert_same(aligned, loaded.transform(X[:4]))
    assert_same(model, loaded)
    assert_same(model.inverse_transform(aligned), loaded.inverse_transform(aligned))


def test_a_mixture_keeps_its_output_and_column_names(path):
    table = pd.DataFrame(steps(6, 12, 1)[1]).add_prefix("x")
    model = MixRHLP(1, 2, 0).set_output(transform="pandas").fit(table)
    loaded = reloaded(model, path)
    assert loaded.noise is None
    assert list(loaded.transform(table)) == list(table)
    assert_same_model(model, loaded, table)


def test_a_term_that_no_table_lists_is_refused(path):
    @dataclass(frozen=True)
    class Drifting(CommonTiming):
        pass

    model = MixRHLP(1, 1, 0).fit(steps(4)[1])
    parameters = replace(model._fit.parameters, timing=Drifting())
    model._fit = replace(model._fit, parameters=parameters)
    with pytest.raises(TypeError, match="cannot hold a Drifting"):
        save_model(model, path)


def test_a_model_from_parameters(path):
    model = MixRHLP.from_parameters(
        weights=[1, 0],
        gate=[[[40, -10], [0, 0], [np.nan] * 2]] * 2,
        coefficients=[[[1], [3], [np.nan]]] * 2,
        variances=[[0.1, 0.2, np.nan]] * 2,
        grid_points=range(11),
    )
    assert_same_model(model, reloaded(model, path), model.sample(3, random_state=0)[0])


@pytest.mark.parametrize(("blur", "n_models"), [(0, 1), (1, 2)])
def test_a_stack_of_noise_models(path, blur, n_models):
    t, X, groups = steps(45, 24, noise="smooth")
    X[groups > 0, ::3] += 8 * (1 - blur)
    X += np.random.default_rng(0).normal(0, blur, X.shape)
    t[10] = t[9]  # a time that is read twice
    y = np.array(["", "故障", "故障"], dtype=object)[groups]
    clf = MixRHLPClassifier({"故障": 2, "": 1}, 2, 0, priors={"": 0.4, "故障": 0.6})
    clf.fit(FDataGrid(X, t), y)
    assert list(clf.noise_models_["noise"]) == [clf.noise_, "local shapes"][:n_models]
    loaded = reloaded(clf, path)
    assert_same_model(clf, loaded, X[:9], irregular(t[10:], with_gaps(X[:9, 10:], 0.6)))

    contents = xr.load_dataset(path)
    assert contents.attrs["format_version"] == FORMAT_VERSION == 4
    assert all(variable.attrs["long_name"] for variable in contents.variables.values())
    for name in "regime_probabilities", "change_points":
        assert_array_equal(contents[name], getattr(clf, f"{name}_"))
    assert_array_equal(contents.weights.sel(label="故障"), clf.estimators_[1].weights_)


@pytest.mark.parametrize(
    "labels",
    [
        [True, False],
        ["nul\0 inside", "half a pair \ud800"],
        np.array(["2024-01-01", "2025-06-01"], "datetime64[D]"),
        [Fraction(1, 2), Fraction(3)],
    ],
    ids=["booleans", "odd text", "dates", "fractions"],
)
def test_labels_and_timedeltas_in_a_classifier(labels, path):
    _, X, groups = steps(12, 10, 2)
    frame = pd.DataFrame(X, columns=pd.to_timedelta(range(10), unit="ms"))
    clf = MixRHLPClassifier(1, 2, 0, noise="independent")
    clf.fit(frame, np.asarray(labels)[groups])
    loaded = reloaded(clf, path)
    assert_same(clf.predict(frame), loaded.predict(frame))
    assert_array_equal(clf.change_points_, loaded.change_points_, strict=True)
    assert_array_equal(xr.load_dataset(path).time, frame.columns)


def test_settings_changed_after_fit_are_kept_and_change_nothing_else(path):
    fd, y = step_curves(12, 20, 2)
    clf = RegressionMixtureClassifier(FourierBasis(n_basis=5), {0: 2, 1: 1}).fit(fd, y)
    clf.set_params(basis=MonomialBasis(n_basis=2), n_components={"?": 0}, tol=np.inf)
    assert_same_model(clf, reloaded(clf, path), fd)


def test_features_keep_their_fitted_sizes_and_output(features, path):
    features.set_output(transform="pandas").set_params(n_regimes=7)
    assert_same_model(features, reloaded(features, path), steps(3)[1])


def test_a_regression_mixture_on_the_default_basis(path):
    fd, _ = step_curves(12)
    model = RegressionMixture(n_components=2, n_init=1).fit(fd)
    assert_same_model(model, reloaded(model, path), fd)


@pytest.mark.parametrize(
    "value",
    [
        np.array(["", "a", "字"], "U7"),
        np.array(["", "a"], object),
        np.array(["", "a"], "T"),
        np.array([b"\xff", b""]),
        np.array([0, 2**64 - 1], np.uint64),
        np.array([-3, 7], np.float32),
        np.array([1, 2**60], "datetime64[ns]"),
        np.array([1, 5], "timedelta64[h]"),
        [np.int8(3), np.float32(0.1), np.str_("em"), np.True_, np.datetime64("2024")],
        [None, True, 1, 1.0, float("nan"), 10**30, (2, 3), range(9, 1, -2)],
        {1: range(3), "1": [2, 3], dt.date(2024, 1, 1): 2, dt.timedelta(1): "auto"},
        {"type": "range", dt.datetime(2024, 1, 1, 12): 1},
        pd.Series([0.25, 0.75], ["a", "b"]),
    ],
    ids=lambda value: str(getattr(value, "dtype", type(value).__name__)),
)
def test_labels_and_settings_keep_their_types(value):
    assert_same(value, decode(through_json(encode(value))))


@pytest.mark.parametrize(
    "name",
    [
        Decimal("10.50"),
        Fraction(1, 3),
        1 + 2j,
        UUID(int=7),
        dt.time(6, 30),
        frozenset([1]),
        pd.Timestamp("2024-01-01 00:00:00.000000001"),
        pd.Timestamp("2024-10-27 00:30Z").tz_convert("Europe/Madrid").as_unit("s"),
        pd.Timestamp("2024-01-01 12:00+05:30"),
        pd.Timedelta(1, "ns"),
        pd.Period("2024Q1", "Q-MAR"),
        pd.Interval(0, np.inf, "left"),
        pd.Interval(pd.Timestamp("2024"), pd.Timestamp("2025")),
        (Decimal(1), (b"\xff", pd.Period("2024-01"))),
    ],
    ids=lambda name: type(name).__name__,
)
def test_a_name_comes_back_as_it_was(name):
    (loaded,) = decode(through_json(encode_names([name])))
    assert loaded == name
    assert repr(loaded) == repr(name)


Step = Enum("Step", "FILL HEAT")


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ([Step.FILL, (Step.HEAT, 2)], ["FILL", ("HEAT", 2)]),
        (list(IntEnum("Code", "FILL HEAT")), [1, 2]),
        ([PurePosixPath("a/b"), pd.NA, pd.NaT, 3], ["a/b", "<NA>", "NaT", 3]),
        ([np.longdouble(2)], [2.0]),
        ([Step.FILL, "FILL"], ["Step.FILL", "FILL"]),
        ([1, True], ["1", "True"]),
        ([[1], 2], ["[1]", "2"]),
    ],
)
def test_other_names_get_a_plain_equivalent(names, expected):
    assert decode(through_json(encode_names(names))) == expected


def custom_bases():
    t = np.linspace(0, 2, 9)
    values = np.random.default_rng(0).normal(size=(9, 3)).T
    cubic = SplineInterpolation(3)
    return [
        CustomBasis(
            fdata=FDataGrid(values, t, interpolation=cubic, extrapolation="nan")
        ),
        CustomBasis(fdata=FDataBasis(BSplineBasis((0, 2), 9), values)),
    ]


@pytest.mark.parametrize(
    "basis",
    [
        MonomialBasis(n_basis=4),
        ConstantBasis((0, 2)),
        BSplineBasis(n_basis=6, order=3),
        BSplineBasis(knots=[0, 0.1, 1.7, 2]),
        FourierBasis(n_basis=5),
        FourierBasis(n_basis=5, period=1),
        RHLPBasis([[40, -10], [0, 0]], 1, origin=1, scale=0.2),
        *custom_bases(),
    ],
    ids=lambda basis: type(basis).__name__,
)
def test_a_basis_gives_the_same_fit_after_loading(basis):
    loaded = decode_basis(through_json(encode_basis(basis)))
    assert type(loaded) is type(basis)
    assert loaded.is_domain_range_fixed() == basis.is_domain_range_fixed()
    t, X, _ = steps(4, 20)
    one, other = (
        RegressionMixture(used, 1, n_init=1).fit(FDataGrid(X, 2 * t)).score_samples(X)
        for used in (basis, loaded)
    )
    assert_array_equal(one, other)


@pytest.mark.parametrize("name", FIXTURES)
def test_stored_files_predict_the_same_and_can_be_saved_again(name, path):
    stored = np.load(FOLDER / f"{name}.npz")
    X = as_frame(stored["X"])
    model = load_model(FOLDER / f"{name}.nc")
    assert type(model).__name__ == FIXTURES[name]
    predicted = answers(model, X)
    # A transformer fits anew, so it follows any change in where EM stops.
    tolerance = 0.02 if name == "features_v1" else 1e-8
    assert_allclose(predicted, stored["expected"], rtol=tolerance, atol=tolerance)
    if name.endswith("_v4"):
        for key, values in additions(model, X).items():
            assert_allclose(values, stored[key], rtol=1e-8, atol=1e-8, err_msg=key)

    assert_array_equal(answers(reloaded(model, path), X), predicted)
    with h5py.File(path) as saved, h5py.File(FOLDER / f"{name}.nc") as released:
        assert saved.attrs["format_version"] == FORMAT_VERSION
        if released.attrs["format_version"] == FORMAT_VERSION:
            assert set(saved) == set(released)
            for variable in set(saved) & set(VARIABLES):
                # A loaded model may need less padding.
                extent = tuple(map(slice, saved[variable].shape))
                assert_array_equal(
                    saved[variable][()], released[variable][extent], variable
                )


@pytest.mark.parametrize("name", ["individual_v2", "classifier_v2"])
def test_released_hmms_time_curves_as_they_did(name):
    model = load_model(FOLDER / f"{name}.nc")
    assert model.timing_ == "individual"
    X = as_frame(np.load(FOLDER / f"{name}.npz")["X"])
    expected = np.load(FOLDER / f"{name}_times.npz")
    for key, times in own_times(model, X).items():
        assert_allclose(times, expected[key], rtol=1e-7, atol=1e-5, err_msg=key)


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, (model, *_) in recipes()[0].items()
        if getattr(model, "complete", False)
    ],
)
def test_complete_cycles(name, path):
    model, held = fitted(name)
    loaded = reloaded(model, path)
    X = as_frame(held)
    predicted = answers(loaded, X)
    assert_array_equal(predicted, answers(model, X))
    assert np.isfinite(predicted).all()
    kind = "timetable" if name == "timetable" else "phased"
    # A classifier's outlines, which follow its labels, are the paper's model.
    n_labels = len(getattr(model, "classes_", [model]))
    assert json.loads(attribute(path, "timings"))[:n_labels] == [kind] * n_labels
    if isinstance(model, RHLPRegistration):
        model, loaded = model.estimator_, loaded.estimator_
    assert_same(model._fits_and_classes(), loaded._fits_and_classes())
    assert_same(model.durations_, loaded.durations_)
    assert_same(model.segments(X), loaded.segments(X))
    running = X.iloc[:, :6]
    assert_same(model.time_left(running), loaded.time_left(running))
    assert_same(model.forecast(running, 0.9), loaded.forecast(running, 0.9))


def with_phase_names(names):
    t, X = jittered(8)
    starts = pd.DataFrame(np.column_stack([np.zeros(8), t[(X > 1.5).argmax(axis=1)]]))
    starts.columns = pd.Index(names, dtype=object, tupleize_cols=False)
    return MixRHLP(1, degree=0).fit(X, phase_starts=starts)


def test_phases_of_an_enum_are_saved_by_name(path):
    loaded = reloaded(with_phase_names(list(Step)), path)
    assert loaded.durations_["phase"].tolist() == ["FILL", "HEAT"]


@pytest.mark.parametrize(
    "names",
    [
        [10, 20],
        [0.5, np.inf],
        [True, False],
        ["nul\0 inside", "plain"],
        pytest.param(
            ["plain", "half a pair \ud800"],
            marks=pytest.mark.skipif(
                getattr(pd.Index(["text"]).dtype, "storage", None) == "pyarrow",
                reason="Arrow's text cannot hold a lone surrogate",
            ),
        ),
        [("a", 1), ("a", 2)],
        [dt.date(2024, 1, 1), b"\xff"],
        list(pd.to_datetime(["2024-01-01", "2025-06-01"])),
        [Decimal(10), Decimal("20.5")],
        list(pd.interval_range(0, 2)),
    ],
    ids=lambda names: type(names[0]).__name__,
)
def test_phase_names_keep_their_types(names, path):
    loaded = reloaded(with_phase_names(names), path)
    X = jittered(8)[1]
    assert loaded.durations_["phase"].tolist() == names
    assert loaded.segments(X[:1])["phase"].tolist() == names
    assert pd.Series(loaded.gate_["phase"].values).tolist() == names
    assert xr.load_dataset(path)["phase"].dims == ("regime",)


def test_named_phases_in_a_classifier_whose_label_has_two_components(path):
    t, X = jittered(30)
    starts = pd.DataFrame({"rest": 0.0, "work": t[(X > 1.5).argmax(axis=1)]})
    X = X * np.array([1, -1, 3])[np.arange(30) % 3, None]
    clf = MixRHLPClassifier({True: 2, False: 1}, degree=0, random_state=0)
    clf.fit(X, np.arange(30) % 3 < 2, phase_starts=starts)
    assert_same_model(clf, reloaded(clf, path), X[:3])


def test_a_constant_channel_under_individual_timing(path):
    _, X = jittered()
    X = np.dstack([np.full(X.shape, 7.0), X])
    model = MixRHLP(1, 2, 0, noise="auto", timing="individual", random_state=0).fit(X)
    loaded = reloaded(model, path)
    assert_same(model._fit, loaded._fit)
    assert_same_model(model, loaded, X[:3])
    assert_allclose(loaded.sample(3)[0].data_matrix[..., 0], 7)


def test_a_released_stack_keeps_the_families_that_are_no_longer_fitted(path):
    clf = load_model(FOLDER / "mixrhlp_classifier_v1.nc")
    loaded = reloaded(clf, path)
    X = as_frame(np.load(FOLDER / "classifier_with_gaps_v1.npz")["X"])
    assert_same_model(clf, loaded, X)
    assert set(loaded.noise_models_["noise"]) == {
        "independent",
        "random effects",
        "serial",
    }
    assert [outline.n_components_ for outline in loaded.outlines_] == [1, 1]
    assert (loaded.noise, loaded.timing, loaded.timing_) == ("auto", "common", "common")
    for mixture in clf.estimators_ + loaded.estimators_:
        assert (mixture.noise, mixture.timing) == ("independent", "common")


def test_a_released_mixture_refits_as_the_model_that_it_was():
    model = load_model(FOLDER / "mixrhlp_v1.nc")
    assert (model.noise, model.timing) == ("correlated", "common")
    refitted = clone(model).set_params(n_init=1).fit(jittered(12, 16)[1])
    assert (refitted.noise_, refitted.timing_) == ("correlated", "common")


def test_a_file_that_xarray_wrote_back_still_loads(path):
    original = FOLDER / "mixrhlp_v1.nc"
    xr.load_dataset(original).assign_attrs(note="approved").to_netcdf(path)
    assert_same(load_model(original), load_model(path))


def test_xarray_opens_a_model_of_times_that_nanoseconds_cannot_reach(path):
    days = pd.date_range("1400-01-01", periods=40, unit="s")
    save_model(RHLPFeatures().fit(pd.DataFrame(steps()[1], columns=days)), path)
    assert "seconds since 1400-01-01" in xr.load_dataset(path).time.long_name


def test_what_cannot_be_saved_is_refused_before_writing(features, path):
    class Mine(MixRHLP):
        pass

    class MyBasis(MonomialBasis):
        pass

    X = steps(4)[1]
    with pytest.raises(NotFittedError):
        save_model(MixRHLP(), path)
    with pytest.raises(TypeError, match=r"got a Mine.*pickle a subclass"):
        save_model(Mine(1, 1, 0).fit(X), path)
    with pytest.raises(TypeError, match=r"save_model\(model, path\)"):
        save_model(path, features)
    with pytest.raises(TypeError, match="path must be"):
        save_model(features, 3)
    with pytest.raises(TypeError, match=r"basis cannot be saved.*MyBasis"):
        save_model(RegressionMixture(MyBasis(n_basis=2), 1).fit(X), path)
    with pytest.raises(TypeError, match="tol cannot be saved"):
        save_model(features.set_params(tol=print), path)
    assert list(path.parent.iterdir()) == []


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize(
    "failure", [OSError(errno.ENOSPC, "Full"), KeyboardInterrupt()]
)
def test_a_failure_leaves_the_old_file_whole(
    step, failure, features, path, monkeypatch
):
    def fail(*arguments):
        raise failure

    path.write_bytes(b"old")
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(type(failure)):
        save_model(features, path)
    assert list(path.parent.iterdir()) == [path]
    assert path.read_bytes() == b"old"


@pytest.mark.skipif(os.name != "posix", reason="needs permission bits and links")
def test_saving_keeps_permissions_and_follows_links(features, tmp_path):
    target, link, plain = (tmp_path / name for name in ("模型 é.nc", "link", "plain"))
    plain.touch()
    save_model(features, str(target))
    assert target.stat().st_mode == plain.stat().st_mode

    target.chmod(0o640)
    link.symlink_to(target)
    save_model(features.set_params(degree=2), link)
    assert link.is_symlink()
    assert load_model(target).degree == 2
    assert stat.S_IMODE(target.stat().st_mode) == 0o640
    assert set(tmp_path.iterdir()) == {target, link, plain}


def test_missing_files_and_folders_raise_the_usual_errors(features, tmp_path):
    with pytest.raises(FileNotFoundError):
        load_model(tmp_path / "absent.nc")
    with pytest.raises(FileNotFoundError, match=r"absent.model\.nc"):
        save_model(features, tmp_path / "absent" / "model.nc")
    with pytest.raises(IsADirectoryError):
        save_model(features, tmp_path)
