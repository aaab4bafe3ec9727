"""Record the types, dimensions and meanings of what a release's default fits offer.

Run as ``python tests/releases/defaults.py``, with the release first on ``PYTHONPATH``.
It pins no numbers, so the default model may improve, and never rewrites a record.
"""

import json
import sys
import warnings
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from skfda import FDataGrid
from sklearn.base import clone, is_classifier

import skfda_mixrhlp

sys.path.insert(0, str(Path(__file__).parents[1]))

from releases.meanings import MEANINGS, MONITOR_MEANINGS
from releases.record import FOLDER, members

ESTIMATORS = (
    *("MixRHLP", "MixRHLPClassifier", "RegressionMixture"),
    *("RegressionMixtureClassifier", "RHLPFeatures", "RHLPRegistration"),
    "RHLPMonitor",
)
TIMINGS = ("steady", "jittered")
N_CURVES, N_TIMES = 54, 47
_LEVELS = np.array([[0.0, 4, 1], [5, 1, 6], [3, 7, 10]])
_KINDS = {"b": "bool", "i": "int", "u": "int", "f": "float"}


class Case:
    """A default fit to curves of three phases, and the truth behind them."""

    noise = 0.2

    def __init__(self, kind, timing):
        rng, self.t = np.random.default_rng(0), np.linspace(0, 10, N_TIMES)
        self.groups = np.arange(N_CURVES) % (1 if kind == "RHLPRegistration" else 3)
        self.is_jittered, self.levels = timing == "jittered", _LEVELS[self.groups]
        late = self.is_jittered * rng.normal(0, 0.4, (N_CURVES, 1))
        self.changes = np.array([3.1, 6.8]) + late
        self.clean, self.usual = (
            self._steps(self.changes),
            self._steps(self.changes - late),
        )
        self.X = FDataGrid(rng.normal(self.clean, self.noise), self.t)
        self.y = np.where(self.groups == 1, "down", "up")
        self.counts = np.unique(self.y, return_counts=True)[1]
        model = getattr(skfda_mixrhlp, kind)()
        if "random_state" in model.get_params():
            model.set_params(random_state=0)
        self.model, self.has_labels = model.fit(self.X, self.y), is_classifier(model)
        self.is_monitor = kind == "RHLPMonitor"
        self.mixtures = getattr(model, "estimators_", [model])

    def _steps(self, changes):
        phases = (self.t > changes[..., None]).sum(axis=1)
        return np.take_along_axis(self.levels, phases, axis=1)

    @property
    def running(self):
        """The curves up to their middle."""
        return FDataGrid(
            np.where(self.t <= 5, self.X.data_matrix[..., 0], np.nan), self.t
        )

    @property
    def with_fault(self):
        """The curves, of which the first lies far too high in its last phase."""
        values = self.X.data_matrix[..., 0].copy()
        values[0, self.t > self.changes[0, 1]] += 20
        return FDataGrid(values, self.t)

    @cached_property
    def places(self):
        """Each curve's label, if there are any, and its component."""
        if not self.has_labels:
            return (self.model.predict(self.X),)
        return np.unique(self.y, return_inverse=True)[1], self.model.predict_component(
            self.X
        )

    @property
    def rows(self):
        """Each curve's row of `mean_curves_`."""
        firsts = np.cumsum([0, *(each.n_components_ for each in self.mixtures)])
        return self.places[-1] + (firsts[self.places[0]] if self.has_labels else 0)

    @property
    def means(self):
        return self.model.mean_curves_.data_matrix[self.rows, :, 0]

    @property
    def n_features_out(self):
        found = self.model.transform(self.X)
        return np.size(getattr(found, "data_matrix", found)[0])

    def value(self, name):
        """Return an attribute, or what a method gives for the training curves."""
        is_fitting = name.startswith(("fit", "set_"))
        member = getattr(clone(self.model) if is_fitting else self.model, name)
        if not hasattr(member, "__self__") and not hasattr(member, "__wrapped__"):
            return member
        if name == "from_parameters":
            line = {"gate": [[[40, -10], [0, 0]]], "coefficients": [[[1], [3]]]}
            return member(weights=[1], variances=[[1, 1]], grid_points=self.t, **line)
        if name == "inverse_transform":
            return member(self.model.transform(self.X))
        if name in ("summary", "set_output", "get_feature_names_out"):
            return member()
        if name == "sample":
            return member(N_CURVES)
        if name == "time_left":
            whole = clone(self.model).set_params(complete=True).fit(self.X, self.y)
            return whole.time_left(self.running)
        if name == "forecast":
            return member(self.running)
        if self.is_monitor and not is_fitting:
            return member(self.with_fault)
        return (
            member(self.X, self.y) if is_fitting or name == "score" else member(self.X)
        )

    def public_members(self):
        """Leave out the arguments, which `record` covers."""
        return [
            each for each in members(self.model) if each not in self.model.get_params()
        ]

    def holds(self, name, value):
        meanings = MEANINGS | (MONITOR_MEANINGS if self.is_monitor else {})
        try:
            return bool(meanings[name](value, self))
        except TypeError:  # the value cannot be used as the claim does
            return False


def form(value):
    """Describe a value. A later release may add keys to the dicts, and nothing else."""
    if isinstance(value, bool | int | float | np.number | np.bool_):
        return _KINDS[np.asarray(value).dtype.kind]
    if isinstance(value, list):
        return {"list of": form(value[0])}
    if isinstance(value, tuple):
        return {"tuple of": [form(each) for each in value]}
    if isinstance(value, np.ndarray):
        return {"ndarray": _kind(value), "axes": _axes(value.shape)}
    if isinstance(value, FDataGrid):
        return {"FDataGrid": _axes(value.data_matrix.shape)}
    if isinstance(value, xr.DataArray):
        coords = {name: _kind(each) for name, each in value.coords.items()}
        return {"DataArray": _kind(value), "dims": list(value.dims), "coords": coords}
    if isinstance(value, xr.Dataset):
        return {"Dataset": {name: form(each) for name, each in value.items()}}
    if isinstance(value, pd.DataFrame):
        return {"DataFrame": {name: _kind(each) for name, each in value.items()}}
    return type(value).__name__


def _kind(array):
    return _KINDS.get(array.dtype.kind, "other")


def _axes(shape):
    return [{N_CURVES: "curve", N_TIMES: "time"}.get(size, "any") for size in shape]


def main():
    entries = {}
    warnings.simplefilter("ignore")
    for kind in filter(skfda_mixrhlp.__all__.__contains__, ESTIMATORS):
        for timing in TIMINGS:
            case = Case(kind, timing)
            for name in case.public_members():
                value = case.value(name)
                entries[f"{kind}, {timing}: {name}"] = [
                    form(value),
                    case.holds(name, value),
                ]
    lines = [f"{json.dumps(key)}: {json.dumps(each)}" for key, each in entries.items()]
    with open(FOLDER / f"{skfda_mixrhlp.__version__}.defaults.json", "x") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
