"""What must change nothing, for every public estimator and each of its results."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from skfda import FDataGrid
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import has_fit_parameter

import skfda_mixrhlp as package

SEED = {"random_state": 0}
ESTIMATORS = {
    "default": package.MixRHLP(**SEED),
    "paper": package.MixRHLP(2, 3, 0, n_init=1, **SEED),
    "correlated": package.MixRHLP(2, 3, 0, noise="correlated", n_init=1, **SEED),
    "default classifier": package.MixRHLPClassifier(**SEED),
    "paper's classifier": package.MixRHLPClassifier(
        1, 3, 0, noise="independent", **SEED
    ),
    "splines": package.RegressionMixture(**SEED),
    "spline classifier": package.RegressionMixtureClassifier(**SEED),
    "features": package.RHLPFeatures(3, 0),
    "registration": package.RHLPRegistration(**SEED),
    "monitor": package.RHLPMonitor(0.05, **SEED),
}
# Each method that has a result for each curve, and the unit of that result.
METHODS = {
    "predict": None,
    "predict_proba": None,
    "predict_log_proba": None,
    "predict_component": None,
    "decision_function": None,
    "regime_posterior": None,
    "outlier_posterior": None,
    "evidence": "density",
    "score_samples": "density",
    "curve_change_points": "time",
    "warping": "time",
    "segments": "by column",
    "p_values": None,
    "watch": None,
    "first_alarm": "time",
    "transform": "value",
    "warping_": "time",  # of the curves that were just transformed
}
N_TIMES, N_TRAINING = 32, 24

every_estimator = pytest.mark.parametrize("name", ESTIMATORS)
pytestmark = pytest.mark.filterwarnings("ignore:The search for")


@dataclass(frozen=True)
class Recording:
    """How the same cycles are written down."""

    origin: float = 0.0
    step: float = 1.0
    zero: float = 0.0
    unit: float = 1.0
    constant: float | None = None  # the value of a second channel

    def curve(self, values, times=None):
        times = np.arange(len(values)) if times is None else times
        table = pd.DataFrame(
            {"power": self.zero + self.unit * values}, self.origin + self.step * times
        )
        return table if self.constant is None else table.assign(volts=self.constant)

    def undo(self, values, unit):
        """Express a result as the plain recording would."""
        origin, scale = {
            "time": (self.origin, self.step),
            "duration": (0, self.step),
            "value": (self.zero, self.unit),
            "spread": (0, self.unit),
        }.get(unit, (0, 1))
        return (values - origin) / scale


PLAIN = Recording()


def cycles(n_curves, seed):
    """Return cycles of two kinds, whose phases come early or late, and their kinds."""
    rng, kinds = np.random.default_rng(seed), np.arange(n_curves) % 2
    changes = np.array([10, 21]) + rng.normal(0, 1.5, (n_curves, 1))
    phases = (np.arange(N_TIMES) > changes[..., None]).sum(axis=1)
    levels = np.array([[0, 3, 1], [1, 4, 6]])[kinds[:, None], phases]
    return rng.normal(levels, 0.25), kinds


def new_curves(recording, seed=1):
    """Return a whole curve, one cut short, one begun late and one with a gap."""
    values, times = cycles(4, seed)[0], np.arange(N_TIMES)
    cut = np.random.default_rng(seed).integers(14, 26)
    parts = times, times[:cut], times[cut // 4 :], np.delete(times, range(cut - 5, cut))
    return [
        recording.curve(own[part], part)
        for own, part in zip(values, parts, strict=True)
    ]


@cache
def fitted(name, recording=PLAIN):
    values, kinds = cycles(N_TRAINING, 0)
    return clone(ESTIMATORS[name]).fit([*map(recording.curve, values)], kinds)


def unit_of(column):
    words = {"start": "time", "end": "time", "change": "time", "duration": "duration"}
    words |= {"score": None, "level": "value", "noise": "spread"}
    found = [word for word in words if word in column.split("_")]
    return None if "score" in found or not found else words[found[0]]


def results(model, curves, recording=PLAIN):
    """Return each method's results for each curve, as the plain recording has them."""
    found = {}
    for method in filter(lambda method: hasattr(model, method), METHODS):
        result, unit = call(model, method, curves), METHODS[method]
        for row, curve in enumerate(curves):
            if isinstance(result, pd.DataFrame):
                found[method, row] = own_rows(result, row, recording)
                continue
            own = own_part(result, row, curve.index.to_numpy())
            # An outlier detector's score is no density, and has no unit.
            if method == "score_samples" and not hasattr(model, "offset_"):
                own = own + len(curve) * np.log(recording.unit)
            elif method == "evidence":
                own = own - own[:1]  # only the differences between labels matter
            found[method, row] = recording.undo(own, unit)
    return found


def call(model, method, curves):
    """Give functions as arrays, which have a time only if it is that of the curves."""
    result = getattr(model, method)
    if not method.endswith("_"):
        result = result(curves)
    if method == "transform" and isinstance(model, package.RHLPFeatures):
        table = pd.DataFrame(result, columns=model.get_feature_names_out())
        return table.assign(curve=range(len(curves)))
    if method not in ("transform", "warping", "warping_"):
        return result
    values = np.atleast_3d(getattr(result, "data_matrix", result))[..., 0]
    if method != "transform" or isinstance(model, package.RHLPRegistration):
        return values
    times = result.grid_points[0] if isinstance(result, FDataGrid) else curves[0].index
    return xr.DataArray(values, {"time": times}, ("curve", "time"))


def own_rows(table, row, recording):
    table = table[table["curve"] == row].drop(columns="curve").select_dtypes("number")
    names = [column for column in table if not column.endswith("_volts")]
    return [recording.undo(table[c].to_numpy(float), unit_of(c)) for c in names]


def own_part(result, row, times):
    own = result[row]
    if "time" in getattr(own, "dims", ()):
        when = own["observed_at" if "observed_at" in own.coords else "time"]
        own = own.isel(time=np.isin(when, times))
    return np.asarray(own, float)


def assert_same(found, expected, tolerance):
    assert found
    for key, values in found.items():
        assert_allclose(values, expected[key], tolerance, tolerance, err_msg=str(key))


@cache
def plain_results(name):
    return results(fitted(name), new_curves(PLAIN))


def test_no_public_estimator_is_left_out():
    public = [getattr(package, name) for name in package.__all__]
    kinds = {each for each in public if isinstance(each, type)}
    tested = {type(each) for each in ESTIMATORS.values()}
    tested.add(package.CycleFinder)  # it takes logs; see test_cycle_finder.py
    tested.add(package.LocalShapes)  # see test_local_shapes_transformer.py
    assert {kind for kind in kinds if issubclass(kind, BaseEstimator)} == tested


@every_estimator
@pytest.mark.parametrize("seed", [1, 2])
def test_a_curves_result_is_the_same_alone_or_in_any_batch(name, seed):
    model, curves = fitted(name), new_curves(PLAIN, seed)
    # The second batch has no common grid, and so takes another path.
    rng, values = np.random.default_rng(seed), cycles(8 * (seed - 1), seed)[0]
    others = [
        PLAIN.curve(own[1:], np.arange(1, N_TIMES) - rng.random()) for own in values
    ]
    together = results(model, curves + others)
    for row, curve in enumerate(curves):
        alone = {(key[0], row): each for key, each in results(model, [curve]).items()}
        assert_same(alone, together, 1e-6)


@every_estimator
@pytest.mark.parametrize(
    "recording",
    [
        Recording(origin=1.7e9),
        Recording(step=60.0, zero=273.15, unit=1e-3),
        Recording(constant=230.0),
    ],
    ids=["time origin", "units", "constant channel"],
)
def test_how_cycles_are_written_down_changes_nothing(name, recording):
    found = results(fitted(name, recording), new_curves(recording), recording)
    assert_same(found, plain_results(name), 1e-3)


@pytest.mark.parametrize(
    "name", [k for k, v in ESTIMATORS.items() if has_fit_parameter(v, "sample_weight")]
)
def test_a_curve_of_weight_0_changes_nothing(name):
    values, kinds = cycles(N_TRAINING, 0)
    stray = np.random.default_rng(0).normal(50, 9, 3 * N_TIMES)
    curves = [replace(PLAIN, origin=-7.5).curve(stray), *map(PLAIN.curve, values)]
    weights = [0] + [1] * N_TRAINING
    model = clone(ESTIMATORS[name]).fit(curves, [0, *kinds], sample_weight=weights)
    assert_same(results(model, new_curves(PLAIN)), plain_results(name), 1e-9)
