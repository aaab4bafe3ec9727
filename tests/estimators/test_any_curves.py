"""Whatever the curves, a result is finite and normalised, or the error is ours."""

import os

import numpy as np
import pytest
from curves import irregular
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import softmax
from skfda import FDataGrid

from skfda_mixrhlp import (
    MixRHLP,
    MixRHLPClassifier,
    RegressionMixture,
    RegressionMixtureClassifier,
)

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "ignore::sklearn.exceptions.ConvergenceWarning"
)
seeded = settings(
    max_examples=int(os.environ.get("N_EXAMPLES", 40)),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
OUR_ERRORS = "more than the|coefficients|is NaN in every curve"

SHAPES = {
    "noise": lambda rng, shape: rng.normal(size=shape),
    "walk": lambda rng, shape: rng.normal(size=shape).cumsum(axis=1),
    "flat": lambda rng, shape: np.zeros(shape),
    "levels": lambda rng, shape: np.zeros(shape) + rng.normal(size=(shape[0], 1, 1)),
    "copies": lambda rng, shape: np.zeros(shape) + rng.normal(size=shape[1:]),
    "twin channels": lambda rng, shape: (
        np.zeros(shape) + rng.normal(size=(*shape[:2], 1))
    ),
    "binary": lambda rng, shape: 1.0 * (rng.random(shape) < 0.2),
    "spikes": lambda rng, shape: rng.standard_cauchy(shape) ** 3,
}


@st.composite
def curves(draw):
    shape = draw(st.tuples(st.integers(2, 16), st.integers(1, 30), st.integers(1, 3)))
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    X = SHAPES[draw(st.sampled_from(list(SHAPES)))](rng, shape)
    X = X * draw(st.sampled_from([1, 1e-9, 1e9, 1e-100])) + draw(
        st.sampled_from([0, 1e6])
    )
    gaps = draw(st.sampled_from([0, 0.3, 0.85]))
    missing = rng.random(draw(st.sampled_from([shape, (*shape[:2], 1)]))) < gaps
    missing[np.arange(shape[0]), rng.integers(shape[1], size=shape[0]), 0] = False
    X = np.where(missing, np.nan, X)
    t = np.cumsum(rng.exponential(size=shape[1]) ** draw(st.sampled_from([0, 1, 4])))
    t = t * draw(st.sampled_from([1, 1e-9, 1e9])) + draw(st.sampled_from([0, 1.7e9]))
    return draw(st.sampled_from([irregular, lambda t, X: FDataGrid(X, t)]))(t, X)


def size(most):
    return st.one_of(st.just("auto"), st.integers(1, most))


def fitted(model, *data):
    try:
        return model.fit(*data)
    except ValueError as error:
        with pytest.raises(ValueError, match=OUR_ERRORS):
            raise error
    return None


def assert_sound(model, X):
    assert_allclose(model.predict_proba(X).sum(axis=1), 1)
    assert np.isfinite(model.score_samples(X)).all()
    # A mean curve is known over one unbroken stretch: where its component had data.
    for mean in model.mean_curves_.data_matrix:
        assert not np.isinf(mean).any()
        known = np.flatnonzero(np.isfinite(mean).any(axis=1))
        assert len(known) == known[-1] - known[0] + 1


@seeded
@given(
    curves(),
    st.builds(
        MixRHLP,
        size(3),
        size(4),
        st.integers(0, 2),
        gate_degree=st.integers(0, 2),
        variance=st.sampled_from(["regime", "shared"]),
        noise=st.sampled_from(["independent", "independent", "correlated"]),
        algorithm=st.sampled_from(["em", "cem"]),
        n_init=st.just(2),
        max_iter=st.just(15),
        random_state=st.just(0),
    ),
)
def test_mixrhlp(X, model):
    if fitted(model, X):
        assert_sound(model, X)
        assert_allclose(model.regime_probabilities_.sum("regime"), 1)
        totals = model.regime_posterior(X).sum("regime", min_count=1)
        assert_allclose(totals.fillna(1), 1)
        assert np.isfinite(model.transform(X).data_matrix).all()
        assert np.isfinite(model.sample(2)[0].data_matrix).all()
        assert np.isfinite(model.summary()[["level", "noise"]]).all(axis=None)


@seeded
@given(curves(), size(2), st.integers(2, 3))
def test_the_default_classifier(X, n_components, n_labels):
    y = np.arange(len(X)) % n_labels
    clf = MixRHLPClassifier(n_components, max_iter=15, random_state=0)
    if fitted(clf, X, y):
        assert_sound(clf, X)
        scores = clf.evidence(X).sum("time").values + np.log(clf.priors_)
        assert_allclose(softmax(scores, axis=1), clf.predict_proba(X), atol=1e-3)


@seeded
@given(
    curves(), size(3), st.sampled_from([RegressionMixture, RegressionMixtureClassifier])
)
def test_the_baselines(X, n_components, kind):
    model = kind(n_components=n_components, max_iter=15, random_state=0)
    if fitted(model, X, np.arange(len(X)) % 2):
        assert_sound(model, X)
