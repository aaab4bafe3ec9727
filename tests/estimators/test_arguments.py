"""Bad arguments get an error that names the cause, and leave the model as it was."""

import numpy as np
import plain
import pytest
from curves import step_curves, steps
from numpy.testing import assert_array_equal
from skfda.representation.basis import BSplineBasis, VectorValuedBasis
from sklearn.exceptions import NotFittedError

from skfda_mixrhlp import MixRHLP, MixRHLPClassifier, RegressionMixture
from skfda_mixrhlp._engine.paper import search as fitting


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n_components": 0}, "n_components must be from 1 to 100"),
        ({"n_components": range(1, 10**18)}, "n_components must be from 1 to 100"),
        ({"n_components": range(3, 3)}, "n_components is the empty range"),
        ({"n_components": 2.0}, "n_components must be an integer"),
        ({"n_components": True}, "n_components must be an integer"),
        ({"n_components": [1, 2]}, "or a range to search"),
        ({"n_components": "best"}, 'n_components must be an integer, "auto"'),
        ({"n_components": 11}, r"more than the 10 curve\(s\) of label 0"),
        ({"n_components": {5: 1}}, r"unknown label 5.*\[0, 1, 2\]"),
        ({"n_components": 3, "n_regimes": [2, 2]}, "n_regimes lists 2 numbers"),
        ({"n_regimes": []}, "n_regimes lists 0 numbers"),
        ({"n_regimes": 10**9}, "n_regimes must be from 1 to 100"),
        ({"n_regimes": 11, "degree": 3}, "need 44 coefficients.*only 40"),
        ({"n_components": range(1, 99), "n_regimes": range(1, 99)}, "Narrow the"),
        ({"degree": -1}, "degree must be from 0 to 15"),
        ({"gate_degree": 9}, "gate_degree must be from 0 to 5"),
        ({"variance": "tied"}, "variance must be one of 'regime', 'shared'"),
        ({"noise": None}, "noise must be one of 'auto'"),
        ({"algorithm": "sem"}, "algorithm must be one of"),
        ({"criterion": "BIC"}, "criterion must be one of"),
        ({"n_init": 0}, "n_init must be from 1"),
        ({"max_iter": 0}, "max_iter must be from 1"),
        ({"tol": np.nan}, "tol must be a finite number"),
        ({"n_jobs": 0}, "n_jobs must be None"),
        ({"verbose": "yes"}, "verbose must be 0 or 1"),
        ({"priors": [0.5, 0.5]}, "priors must give each"),
        ({"priors": [1, 1, 1]}, "must sum to 1"),
        ({"priors": {0: 0.5, 1: 0.5}}, "priors must give each"),
        ({"priors": {"a": 1}}, "priors names the unknown label 'a'"),
    ],
)
def test_bad_arguments(arguments, message):
    clf = MixRHLPClassifier(**arguments)
    with pytest.raises((ValueError, TypeError), match=message):
        clf.fit(*step_curves())
    assert vars(clf) == vars(MixRHLPClassifier(**arguments))


@pytest.mark.parametrize(
    ("basis", "message"),
    [
        ("splines", "basis must be None or a scikit-fda Basis"),
        (BSplineBasis(n_basis=50), "basis has 50 coefficients.*smaller basis"),
        (BSplineBasis((0, 0.5), n_basis=5), r"lives on \(0, 0.5\).*from 0 to 1"),
        (VectorValuedBasis([BSplineBasis(n_basis=5)] * 2), "one coordinate's basis"),
    ],
)
def test_bad_bases(basis, message):
    with pytest.raises((ValueError, TypeError), match=message):
        RegressionMixture(basis).fit(step_curves()[0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weights": [0.5, 0.6]}, "sum to 1"),
        ({"weights": [1.0]}, "shapes disagree"),
        ({"variances": np.zeros((2, 3))}, "variances must be positive"),
        ({"gate": np.full((2, 3, 2), np.inf)}, "gate must be finite"),
        ({"coefficients": "abc"}, "coefficients must be an array"),
        ({"grid_points": [0, np.nan]}, "grid points must be"),
    ],
)
def test_bad_parameters(change, message):
    given = plain.random_parameters(np.random.default_rng(0), 2, 3, 1, 10)
    with pytest.raises(ValueError, match=message):
        MixRHLP.from_parameters(**given | change)


def test_too_many_channels():
    with pytest.raises(ValueError, match=r"201 channels.*swap"):
        MixRHLP().fit(np.zeros((2, 3, 201)))
    with pytest.raises(ValueError, match=r"1500 coefficients.*at most 1000"):
        MixRHLP(1, 10, 2, noise="correlated").fit(np.zeros((2, 40, 50)))


def test_an_interrupted_fit_leaves_the_old_model(monkeypatch):
    fd, y = step_curves()
    clf = MixRHLPClassifier(1, 3, 0, n_jobs=2).fit(fd, y)
    before = clf.predict_proba(fd)

    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(fitting, "run_em", interrupt)
    with pytest.raises(KeyboardInterrupt):
        clf.fit(steps(20, 17, 2)[1], np.arange(20) % 2)
    assert_array_equal(clf.predict_proba(fd), before)


@pytest.mark.parametrize("estimator", [MixRHLP(), MixRHLPClassifier()])
def test_results_need_a_fit(estimator):
    for name in "mean_curves_", "gate_", "change_points_", "n_features_in_":
        with pytest.raises(NotFittedError):
            getattr(estimator, name)
