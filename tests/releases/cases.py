"""Default fits to generated curves, with the truth behind them."""

import tempfile
from copy import deepcopy
from functools import cached_property
from pathlib import Path

import numpy as np
from releases import meanings
from releases.record import members
from skfda import FDataGrid
from sklearn.base import clone, is_classifier

import skfda_mixrhlp

N_CURVES, N_TIMES = 54, 47
_LEVELS = np.array([[0.0, 4, 1], [5, 1, 6], [3, 7, 10]])


class Case:
    """A default fit to curves of three phases, and the truth behind them."""

    noise = 0.2

    def __init__(self, kind, timing, **settings):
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
        model = getattr(skfda_mixrhlp, kind)(**settings)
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
        is_fitting = name.startswith(("fit", "set_output"))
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
        if name in ("update", "drift", "confirm", "rebase", "report"):
            return self._in_service(name)
        if self.is_monitor and not is_fitting:
            return member(self.with_fault)
        return (
            member(self.X, self.y) if is_fitting or name == "score" else member(self.X)
        )

    def _in_service(self, name):
        """Change a copy of the monitor, which sees one fault or a lasting change."""
        monitor = deepcopy(self.model)
        if name == "update":
            return monitor.update(self.with_fault + 0.01)
        if name == "confirm":
            return monitor.confirm(self.with_fault[0], good=True)
        if name == "report":
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "report.html")
                monitor.report(self.with_fault, path)
                return path.read_text()
        monitor.update(self.X + 0.5)
        return getattr(monitor, name)()

    def public_members(self):
        """Leave out the arguments, which `record` covers."""
        return [
            each for each in members(self.model) if each not in self.model.get_params()
        ]

    @property
    def claims(self):
        return meanings.MEANINGS | (
            meanings.MONITOR_MEANINGS if self.is_monitor else {}
        )

    def holds(self, name, value):
        try:
            return bool(self.claims[name](value, self))
        except TypeError:  # the value cannot be used as the claim does
            return False


class NoveltyCase(Case):
    """What a classifier with ``novelty=True`` adds."""

    def __init__(self, _, timing):
        super().__init__("MixRHLPClassifier", timing, novelty=True)

    def public_members(self):
        return ["p_values", "predict_set"]

    def value(self, name):
        level = {"level": 0.9} if name == "predict_set" else {}
        return getattr(self.model, name)(self.with_fault, **level)


class BootstrapCase(Case):
    """The resamples of a default classifier."""

    def __init__(self, _, timing):
        super().__init__("MixRHLPClassifier", timing)
        self.resamples = skfda_mixrhlp.bootstrap(
            self.model, self.X, self.y, n_resamples=20, random_state=0
        )

    def public_members(self):
        return [name for name in members(self.resamples) if name != "plot"]

    def value(self, name):
        member = getattr(self.resamples, name)
        labels = ("up", "down") if name == "difference" else ()
        return member(*labels) if callable(member) else member


class FinderCase(Case):
    """One kind of those curves in a log, with waits between. The last is running."""

    def __init__(self, _, timing):
        super().__init__("RHLPFeatures", timing)
        rng, self.cycles = np.random.default_rng(0), meanings.table(self.X)[1::3]
        waits = rng.integers(10, 40, len(self.cycles))
        self.starts = (waits + N_TIMES).cumsum() - N_TIMES
        self.log = rng.normal(-4, self.noise, self.starts[-1] + N_TIMES)
        self.log[self.starts[:, None] + np.arange(N_TIMES)] = self.cycles
        self.log = self.log[:-20]
        self.model = skfda_mixrhlp.CycleFinder().fit(self.log)

    @property
    def claims(self):
        return meanings.MEANINGS | meanings.FINDER_MEANINGS

    def value(self, name):
        if name.endswith("_") or name == "set_output":
            return super().value(name)
        model = clone(self.model) if name.startswith("fit") else self.model
        return getattr(model, name)(self.log)


CASES = {
    "MixRHLP": Case,
    "MixRHLPClassifier": Case,
    "RegressionMixture": Case,
    "RegressionMixtureClassifier": Case,
    "RHLPFeatures": Case,
    "RHLPRegistration": Case,
    "RHLPMonitor": Case,
    "LocalShapes": Case,
    "CycleFinder": FinderCase,
    "Bootstrap": BootstrapCase,
    "novelty": NoveltyCase,
}
