"""The paper's baselines."""

import numpy as np
import pytest
from curves import steps
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import log_softmax
from scipy.stats import norm
from skfda import FDataGrid
from skfda.representation.basis import BSplineBasis, FourierBasis, MonomialBasis

from skfda_mixrhlp import RegressionMixture, RegressionMixtureClassifier

BASES = [MonomialBasis(n_basis=7), BSplineBasis(n_basis=9), FourierBasis(n_basis=5)]


@pytest.mark.parametrize("basis", BASES, ids=lambda basis: type(basis).__name__)
@pytest.mark.parametrize(("start", "span"), [(0, 1), (850, 200), (1.7e9, 3900)])
def test_one_component_is_least_squares_on_any_axis(basis, start, span):
    t, X, y = steps()
    fd = FDataGrid(X, start + span * t)
    clf = RegressionMixtureClassifier(basis, 1).fit(fd, y)
    design = basis(t)[..., 0].T
    joint = np.empty((len(X), 3))
    for label in range(3):
        mean = design @ np.linalg.lstsq(design, X[y == label].mean(axis=0))[0]
        spread = np.sqrt(np.mean((X[y == label] - mean) ** 2))
        joint[:, label] = norm.logpdf(X, mean, spread).sum(axis=1)
        assert_allclose(clf.mean_curves_.data_matrix[label, :, 0], mean, atol=1e-6)
    assert_allclose(clf.predict_log_proba(fd), log_softmax(joint, axis=1), atol=1e-4)
    assert not basis.is_domain_range_fixed()


def test_the_default_finds_the_groups():
    _, X, groups = steps(60)
    model = RegressionMixture(random_state=0).fit(X)
    assert_array_equal(model.labels_, groups)
    assert (model.basis_.order, model.basis_.n_basis) == (4, 20)
    assert model.n_parameters_ == 2 + 3 * (20 + 1)
    assert_allclose(model.selection_.criterion.min(), model.bic(X))
    fd, components = model.sample(300)
    assert_array_equal(model.predict(fd), components)
