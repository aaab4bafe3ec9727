"""The classifiers: the paper's rule, and automatic noise."""

import numpy as np
import plain
import pytest
from curves import irregular, steps, with_gaps
from nuisances import spoilt
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import log_softmax, logsumexp
from skfda import FDataGrid
from sklearn.metrics import roc_auc_score

from skfda_mixrhlp import MixRHLP, MixRHLPClassifier, datasets, metrics

NOISES = ["independent", "correlated", "auto"]


def wandering(n_curves, seed):
    """Three labels that overlap, under correlated noise."""
    t, X, y = steps(n_curves, 48, 3, "mixed", seed)
    noise = steps(n_curves, 48, 1, "serial", seed + 1)[1]
    return t, 0.4 * X + noise, y


@pytest.fixture(scope="module", params=NOISES)
def fitted(request):
    t, X, y = wandering(60, seed=0)
    clf = MixRHLPClassifier(2, 4, 0, noise=request.param, random_state=0)
    return clf.fit(FDataGrid(X, t), y), *wandering(12, seed=5)[:2]


class TestThePapersRule:
    def test_it_is_the_map_rule_over_separate_fits(self):
        _, X, y = wandering(40, seed=0)
        clf = MixRHLPClassifier(2, 3, 1, noise="independent", random_state=0).fit(X, y)
        densities = [
            plain.log_density(plain.parameters_of(m), X) for m in clf.estimators_
        ]
        joint = np.transpose(densities) + np.log(np.bincount(y) / 40)
        assert_allclose(clf.decision_function(X), joint, rtol=1e-9)
        assert_allclose(clf.predict_log_proba(X), log_softmax(joint, axis=1), atol=1e-8)
        assert_allclose(clf.score_samples(X), logsumexp(joint, axis=1), rtol=1e-9)
        alone = MixRHLP(**clf.estimators_[1].get_params()).fit(X[y == 1])
        assert_allclose(
            clf.estimators_[1].coefficients_, alone.coefficients_, atol=1e-6
        )

    def test_sizes_may_differ_by_label(self):
        fd, y = datasets.make_regime_curves(80, random_state=0)
        names = np.array(["worn", "new"])[y]
        clf = MixRHLPClassifier({"new": 1}, {"worn": 3, "new": 2}, 0).fit(fd, names)
        assert [m.n_regimes_.tolist() for m in clf.estimators_] == [[2], [3, 3, 3]]
        present = clf.regime_probabilities_.notnull().all("time")
        assert present.sum(["component", "regime"]).to_series().to_dict() == {
            "new": 2,
            "worn": 9,
        }
        assert clf.mean_curves_.sample_names[:2] == (
            "new, component 0",
            "worn, component 0",
        )

    def test_components_and_inertia_belong_to_the_label(self):
        _, X, groups = steps(40, 40, 4)
        y = groups // 2
        clf = MixRHLPClassifier(2, 3, 0, noise="independent").fit(X, y)
        assert_array_equal(clf.predict_component(X), groups % 2)
        means = clf.mean_curves_.data_matrix[groups, :, 0]
        X[3, 5] = np.nan
        assert_allclose(
            metrics.intra_class_inertia(clf, X, y), np.nansum((X - means) ** 2)
        )
        own = clf.estimators_[1].regime_posterior(X[y == 1])
        assert_allclose(clf.regime_posterior(X)[y == 1], own)
        with pytest.raises(ValueError, match="unknown label 2 for curve 2"):
            metrics.intra_class_inertia(clf, X, y + 1)


@pytest.mark.parametrize("noise", NOISES)
def test_priors_shift_the_log_odds(noise):
    _, X, y = wandering(30, seed=0)
    clf = MixRHLPClassifier(1, 3, 0, noise=noise, random_state=0)
    even = clf.fit(X, y).decision_function(X)
    clf.set_params(priors={0: 0.7, 1: 0.3, 2: 0}).fit(X, y)
    assert_allclose(clf.decision_function(X)[:, :2], even[:, :2] + np.log([2.1, 0.9]))
    assert not clf.predict_proba(X)[:, 2].any()


@pytest.mark.parametrize(
    "form",
    [
        lambda t, X: FDataGrid(X, t),
        lambda t, X: FDataGrid(with_gaps(X, 0.3), t),
        lambda t, X: FDataGrid(X[:, :20], t[:20]),
        lambda t, X: FDataGrid(X[:, :1], t[:1]),
        lambda t, X: FDataGrid(X, t).to_grid(np.linspace(0, 1, 101)),
        lambda t, X: irregular(t, with_gaps(X, 0.85)),
    ],
    ids=["complete", "gaps", "first part", "one point", "finer", "irregular"],
)
def test_evidence_adds_up_to_the_probabilities(fitted, form):
    clf, t, X = fitted
    X = form(t, X)
    evidence = clf.evidence(X)
    assert evidence.dims == ("curve", "label", "time")
    total = evidence.sum("time").values + np.log(clf.priors_)
    assert_allclose(log_softmax(total, axis=1), clf.predict_log_proba(X), atol=1e-8)


def test_evidence_points_to_where_the_labels_differ():
    t, X, _ = steps(80, 48, 1, "mixed")
    y, differs = np.arange(80) % 2, (t > 0.45) & (t < 0.6)
    X += 3 * np.outer(y, differs)
    clf = MixRHLPClassifier(random_state=0).fit(X[:60], y[:60])
    evidence = clf.evidence(X[60:][y[60:] == 1]).mean("curve")
    lead = (evidence.sel(label=1) - evidence.sel(label=0)).values
    assert lead[(t > 0.43) & (t < 0.68)].sum() > 0.8 * lead.sum() > 0


def test_a_curve_is_judged_on_its_own(fitted):
    clf, t, X = fitted
    X = np.concatenate([X[:6], with_gaps(X[6:], 0.85)])
    alone = np.concatenate([clf.predict_log_proba(curve[None]) for curve in X])
    assert_allclose(clf.predict_log_proba(X), alone, atol=1e-8)
    assert_allclose(clf.predict_log_proba(irregular(t, X[6:])), alone[6:], atol=1e-8)


def test_score_samples_flags_a_label_that_was_held_out(fitted):
    clf = fitted[0]
    _, known, _ = wandering(60, seed=7)
    _, X, groups = steps(80, 48, 4, "mixed", seed=9)
    novel = (X + steps(80, 48, 1, "serial", 10)[1])[groups == 3]
    scores = clf.score_samples(np.concatenate([known, novel]))
    assert roc_auc_score(np.arange(80) < 60, scores) > 0.9


class TestAutomaticNoise:
    def test_it_beats_the_paper_and_knows_its_error(self):
        (_, X, y), (_, new, truth) = wandering(300, seed=0), wandering(1500, seed=3)
        errors, expected = {}, {}
        for noise in "independent", "auto":
            clf = MixRHLPClassifier(noise=noise, random_state=0).fit(X, y)
            errors[noise] = 1 - clf.score(new, truth)
            expected[noise] = 1 - clf.predict_proba(new).max(axis=1).mean()
        assert errors["auto"] < errors["independent"] - 0.05
        assert abs(errors["auto"] - expected["auto"]) < 0.04
        assert errors["independent"] - expected["independent"] > 0.1
        table = clf.noise_models_
        assert set(table.noise) == {clf.noise_, "local shapes"}
        assert "wander" in clf.noise_
        assert_allclose(table.weight.sum(), 1)
        assert [model.n_components_ for model in clf.estimators_] == [1, 1, 1]

    def test_it_keeps_the_papers_rule_on_the_papers_model(self):
        fd, y = datasets.make_regime_curves(2200, random_state=0)
        scores = []
        for noise in "independent", "auto":
            clf = MixRHLPClassifier(noise=noise, random_state=0).fit(fd[:200], y[:200])
            scores.append(clf.score(fd[200:], y[200:]))
        assert clf.noise_models_.noise.tolist() == ["independent"]
        assert abs(scores[0] - scores[1]) < 0.01

    def test_it_follows_regimes_whose_timing_varies(self):
        rng, t = np.random.default_rng(0), np.linspace(0, 1, 80)
        y = np.arange(260) % 2
        since = t - rng.uniform(0.1, 0.7, (260, 1))
        X = np.clip(since / np.where(y, 0.01, 0.06)[:, None], 0, 1)
        X += rng.normal(0, 0.03, X.shape)
        clf = MixRHLPClassifier(random_state=0).fit(X[:60], y[:60])
        assert clf.score(X[60:], y[60:]) > 0.97
        assert clf.timing_ == "individual"
        assert [model.n_components_ for model in clf.estimators_] == [1, 1]

    def test_mixtures_that_need_no_help_decide_alone(self):
        X, y = spoilt(["jitter", "level"], n_groups=2, n_curves=100)
        clf = MixRHLPClassifier(random_state=0).fit(X[:60], y[:60])
        assert clf.noise_models_.to_dict("records") == [
            {
                "noise": clf.noise_,
                "settings": "the labels' own mixtures, with individual timing",
                "validation_error": 0,
                "weight": 1,
            }
        ]
        densities = [model.score_samples(X[60:]) for model in clf.estimators_]
        assert_array_equal(clf.predict(X[60:]), np.argmax(densities, axis=0))

    @pytest.mark.parametrize("counts", [(1, 1, 1), (2, 2, 2), (1, 12, 12), (1, 2, 20)])
    def test_labels_with_one_or_two_curves(self, counts):
        _, X, y = steps(180, 40, 3, "mixed")
        X = X + 2 * steps(180, 40, 3)[1]
        train = np.concatenate(
            [np.flatnonzero(y == k)[:n] for k, n in enumerate(counts)]
        )
        clf = MixRHLPClassifier(random_state=0).fit(X[train], y[train])
        assert np.isfinite(clf.predict_log_proba(X)).all()
        for label in range(3):
            assert np.mean(clf.predict(X[90:])[y[90:] == label] == label) > 0.8

    def test_units_do_not_matter(self):
        t, X, y = wandering(45, seed=0)
        clf = MixRHLPClassifier(random_state=0)
        expected = clf.fit(FDataGrid(X, t), y).predict_proba(FDataGrid(X, t))
        fd = FDataGrid(1e9 * X + 3e9, 1.7e9 + 47 * t)
        assert_allclose(clf.fit(fd, y).predict_proba(fd), expected, atol=1e-3)

    def test_a_finer_grid_is_thinned_to_the_training_times(self):
        t, X, y = wandering(45, seed=0)
        fd = FDataGrid(X, t)
        clf = MixRHLPClassifier(2, 3, 0, random_state=0).fit(fd, y)
        finer = fd.to_grid(np.linspace(0, 1, 2 * len(t) - 1))
        assert_allclose(clf.predict_proba(finer), clf.predict_proba(fd), atol=1e-6)

    def test_gaps_in_very_smooth_curves(self, shared_file):
        data = np.load(shared_file("data/classification/tecator.npz"))
        clf = MixRHLPClassifier(random_state=0).fit(data["X_train"], data["y_train"])
        assert clf.score(with_gaps(data["X_test"], 0.3), data["y_test"]) > 0.93

    def test_its_densities_integrate_to_one(self):
        t, X, y = wandering(45, seed=0)
        clf = MixRHLPClassifier(random_state=0).fit(FDataGrid(10 * X, t), y)
        axis = np.linspace(-120, 150, 181)
        pairs = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        density = np.exp(clf.score_samples(FDataGrid(pairs, t[[10, 30]])))
        assert_allclose(density.sum() * np.diff(axis)[0] ** 2, 1, atol=0.01)


@pytest.mark.parametrize(
    "name", ["DodgerLoopWeekend", "BasicMotions", "JapaneseVowels"]
)
def test_awkward_sets_as_they_are(shared_file, name):
    data = np.load(shared_file(f"data/awkward/{name}.npz"))
    clf = MixRHLPClassifier(random_state=0, n_jobs=2).fit(
        data["X_train"], data["y_train"]
    )
    assert clf.score(data["X_test"], data["y_test"]) >= 0.95
