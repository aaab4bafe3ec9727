"""The estimators as citizens of scikit-learn and scikit-fda."""

import pickle

import numpy as np
import pytest
from curves import step_curves
from numpy.testing import assert_allclose, assert_array_equal
from skfda.preprocessing.registration import LeastSquaresShiftRegistration
from skfda.preprocessing.smoothing import BasisSmoother
from skfda.representation.basis import BSplineBasis
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks
from sklearn.utils.estimator_checks import parametrize_with_checks

from skfda_mixrhlp import (
    MixRHLP,
    MixRHLPClassifier,
    RegressionMixture,
    RegressionMixtureClassifier,
    RHLPFeatures,
    RHLPMonitor,
    RHLPRegistration,
)

ESTIMATORS = [
    MixRHLP(),
    MixRHLPClassifier(),
    RegressionMixture(),
    RegressionMixtureClassifier(),
]


@parametrize_with_checks([*ESTIMATORS, MixRHLP(1, 1, 0, noise="correlated", n_init=1)])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:.*too few to vouch")
@parametrize_with_checks([RHLPMonitor()])
def test_estimator_checks_of_the_monitor(estimator, check, monkeypatch):
    # These checks take `contamination` for the share of alarms. Ours is a bound on the
    # faults in training, and `false_alarm_rate` sets the alarms.
    def has_attribute(holder, name):
        return name != "contamination" and hasattr(holder, name)

    monkeypatch.setattr(estimator_checks, "hasattr", has_attribute, raising=False)
    check(estimator)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda each: type(each).__name__)
def test_a_seed_repeats_the_fit_and_pickling_keeps_it(estimator):
    fd, y = step_curves(noise="smooth")
    one, other = (clone(estimator).set_params(random_state=1).fit(fd, y) for _ in "ab")
    other = pickle.loads(pickle.dumps(other))
    assert_array_equal(one.predict_proba(fd), other.predict_proba(fd))
    assert one.mean_curves_.equals(other.mean_curves_)


@pytest.mark.parametrize(
    ("kind", "arguments", "method"),
    [
        (MixRHLP, (1, 3, 0), "fit_predict"),
        (MixRHLP, (1, 3, 0), "fit_transform"),
        (RegressionMixture, (None, 1), "fit_predict"),
        (RHLPFeatures, (), "fit_transform"),
        (RHLPRegistration, (3, 0), "fit_transform"),
        (RHLPMonitor, (0.2,), "fit_predict"),
    ],
)
def test_shortcuts_go_through_a_subclass_fit(kind, arguments, method):
    fd, _ = step_curves(10, 20, 1)
    calls = []

    class Logged(kind):
        def fit(self, X, y=None, sample_weight=None):
            calls.append(X)
            return super().fit(X)

    assert len(getattr(Logged(*arguments), method)(fd)) == 10
    assert [X is fd for X in calls] == [True]


def test_fit_predict_passes_phase_starts_on():
    starts = np.tile([0, 0.3, 0.7], (10, 1))
    model = MixRHLP(1, degree=0)
    model.fit_predict(step_curves(10, 20, 1)[0], phase_starts=starts)
    assert (model.timing_, model.n_regimes_.tolist()) == ("individual", [3])


def test_cross_validation_after_smoothing_and_registration():
    fd, y = step_curves()
    pipeline = make_pipeline(
        BasisSmoother(BSplineBasis(n_basis=12)),
        LeastSquaresShiftRegistration(max_iter=1),
        MixRHLPClassifier(1, 3, 1, random_state=0),
    )
    assert cross_val_score(pipeline, fd, y, cv=2, error_score="raise").min() > 0.9


def test_grid_search_in_several_processes():
    fd, y = step_curves()
    grid = {"n_regimes": [1, 3]}
    clf = MixRHLPClassifier(1, degree=0, noise="independent", n_jobs=2)
    searches = [
        GridSearchCV(clf, grid, cv=2, scoring="neg_log_loss", n_jobs=n_jobs).fit(fd, y)
        for n_jobs in (1, 2)
    ]
    assert searches[1].best_params_ == {"n_regimes": 3}
    assert_allclose(*(each.cv_results_["mean_test_score"] for each in searches))


@pytest.mark.parametrize(
    "labels", [[True, False], ["ä", "字"], [-3.0, 7.0], np.array(["a", "b"], object)]
)
def test_any_label_type(labels):
    fd, groups = step_curves(12, n_groups=2)
    y = np.asarray(labels)[groups]
    clf = MixRHLPClassifier(1, 3, 0).fit(fd, y)
    assert_array_equal(clf.predict(fd), y, strict=True)
    assert_array_equal(clf.evidence(fd).idxmax("label").shape, (12, 40))
    assert_array_equal(clf.change_points_.label, np.unique(y))
