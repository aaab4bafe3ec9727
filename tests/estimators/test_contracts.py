"""Members and arguments do what their documentation says, whichever model is fitted."""

import warnings

import numpy as np
import pytest
from curves import steps
from nuisances import spoilt
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from skfda_mixrhlp import (
    MixRHLP,
    MixRHLPClassifier,
    RegressionMixture,
    load_model,
    save_model,
)

T = np.linspace(0, 1, 40)


def jittered(levels=0.0):
    """Return curves that are low, high and low again, each on its own clock."""
    rng = np.random.default_rng(0)
    is_high = np.abs(T - 0.5 - rng.normal(0, 0.06, (24, 1))) < 0.2
    return rng.normal(1 + 2 * is_high + rng.normal(0, levels, (24, 1)), 0.1)


def test_outlines_are_each_labels_one_component_model(tmp_path):
    _, X, groups = steps(60)
    y = groups == 2
    clf = MixRHLPClassifier(random_state=0).fit(X, y)
    assert [each.n_components_ for each in clf.estimators_] == [2, 1]
    save_model(clf, tmp_path / "model.nc")
    for pooled, own in clf.outlines_, load_model(tmp_path / "model.nc").outlines_:
        assert (pooled.n_components_, len(pooled.labels_)) == (1, 40)
        misses = pooled.mean_curves_.data_matrix.ravel() - X[~y].mean(axis=0)
        assert np.abs(misses).mean() < 0.15
        assert pooled.log_likelihood_ == pytest.approx(
            pooled.score_samples(X[~y]).sum()
        )
        assert_array_equal(own.score_samples(X), clf.estimators_[1].score_samples(X))
    assert clf.set_params(noise="independent").fit(X, y).outlines_ is None


def test_the_selected_sizes_are_integers_beside_rows_that_were_not_fitted():
    table = MixRHLP(random_state=0).fit(steps()[1]).selection_
    assert table["criterion"].isna().any()
    row = table.loc[table["selected"], ["n_components", "n_regimes", "degree"]]
    (sizes,) = row.to_dict("records")
    assert sizes == {"n_components": 3, "n_regimes": 3, "degree": 0}
    assert {type(size) for size in sizes.values()} == {int}


def test_there_is_a_correlation_only_if_the_noise_has_one():
    assert MixRHLP(random_state=0).fit(jittered()).correlation_ is None
    effects = MixRHLP(random_state=0).fit(jittered(1.0)).correlation_["random_effects"]
    assert_allclose(np.sqrt((effects**2).sum("factor")), 1, atol=0.4)


def test_correlated_noise_is_fitted_under_individual_timing():
    model = MixRHLP(1, 3, 0, noise="correlated", timing="individual").fit(jittered(1.0))
    assert (model.noise_, model.timing_) == ("correlated", "individual")
    effects = model.correlation_["random_effects"]
    assert_allclose(np.sqrt((effects**2).sum("factor")), 1, atol=0.4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [MixRHLP, MixRHLPClassifier])
def test_a_gate_of_degree_2_lets_a_regime_come_back_under_automatic_noise(kind):
    y = np.arange(40) % 2
    X = np.random.default_rng(0).normal(2 * (np.abs(T - 0.5) < 0.2), 0.2, (40, 40))
    X[y == 1] += 3 * (kind is MixRHLPClassifier)
    model = kind(n_regimes=2, degree=0, gate_degree=2, random_state=0).fit(X, y)
    changes = model.change_points_.values.reshape(-1, 2)
    assert_allclose(changes - [0.3, 0.7], 0, atol=0.02)
    assert model.timing_ == "common"


def test_a_shared_variance_is_shared_under_automatic_noise():
    X = jittered()
    X += np.random.default_rng(1).normal(0, 0.3, X.shape) * (X > 2)
    spreads = {
        variance: np.ptp(
            MixRHLP(variance=variance, random_state=0).fit(X).variances_.values
        )
        for variance in ("shared", "regime")
    }
    assert spreads["shared"] < 1e-12 < 0.02 < spreads["regime"]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"gate_degree": 2, "timing": "individual"}, "gate_degree=2"),
        ({"criterion": "aic"}, "criterion='aic'"),
        ({"n_init": 5}, "n_init=5"),
    ],
)
def test_an_argument_without_use_is_named_with_a_remedy_that_works(arguments, named):
    model = MixRHLP("auto", 3, 0, random_state=0, **arguments)
    with pytest.warns(UserWarning, match=f'{named} was not used.*noise="independent"'):
        model.fit(jittered())
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*was not used")
        warnings.filterwarnings("ignore", "The search for")
        model.set_params(noise="independent", timing="common").fit(jittered()[:8])


@pytest.mark.filterwarnings("error")
def test_arguments_that_have_a_use_pass_in_silence():
    model = MixRHLP(2, 3, 0, noise="auto", n_init=5, criterion="aic", algorithm="cem")
    assert model.fit(jittered()).selection_.attrs["criterion"] == "aic"


@pytest.mark.parametrize(
    "model",
    [
        MixRHLP(3, 3, 0, random_state=0),
        MixRHLP(3, 3, 0, noise="correlated", n_init=1, random_state=0),
        RegressionMixture(n_components=3, random_state=0),
    ],
)
def test_a_constant_channel_is_kept_and_its_moving_lowers_only_the_score(
    model, tmp_path
):
    X = steps()[1]
    wide, moved = (np.dstack([np.full(X.shape, volts), X]) for volts in (230, 0))
    plain = clone(model).fit(X)
    save_model(clone(model).fit(wide), tmp_path / "model.nc")
    found = load_model(tmp_path / "model.nc")
    assert found.bic(wide) == pytest.approx(plain.bic(X))
    assert_array_equal(found.mean_curves_.data_matrix[..., 0], 230)
    assert_array_equal(found.sample(3)[0].data_matrix[..., 0], 230)
    assert_allclose(found.predict_proba(moved), plain.predict_proba(X), atol=1e-9)
    assert found.score_samples(moved).max() < found.score_samples(wide).min()


def test_a_channel_that_moves_in_one_curve_among_many_is_no_constant():
    X = np.dstack([steps(3000, 20, 1)[1], np.zeros((3000, 20))])
    X[1, :, 1] = 1
    model = MixRHLP(1, 1, 0, random_state=0).fit(X)
    assert_allclose(model.mean_curves_.data_matrix[..., 1], 1 / 3000)


def test_an_outline_has_no_more_coefficients_than_short_curves_can_carry():
    X, _ = spoilt(["level"], 3, n_curves=90, n_times=12)
    clf = MixRHLPClassifier(3, 4, 2, random_state=0).fit(X, np.arange(90) // 45)
    assert [each.n_regimes_.tolist() for each in clf.outlines_] == [[4], [4]]
    clf.set_params(n_regimes=range(3, 11)).fit(X, np.arange(90) // 45)
    assert [each.n_regimes_.tolist() for each in clf.outlines_] == [[4], [4]]
