"""Automatic noise: only the components and regimes that are there, and why."""

import numpy as np
import pytest
from curves import steps
from nuisances import NOISE, NUISANCES, SHAPES, spoilt, spoilt_with_changes
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import adjusted_rand_score

from skfda_mixrhlp import MixRHLP, MixRHLPClassifier
from skfda_mixrhlp._engine.cycles import IndividualTiming
from skfda_mixrhlp._engine.cycles.hmm import inference

FILL_VALUE = 9.969209968386869e36  # netCDF's
SPOILERS = [(), *((name,) for name in NUISANCES), NUISANCES]


def fit(X, *sizes, **options):
    return MixRHLP(*sizes, random_state=0, **options).fit(X)


@pytest.mark.parametrize("n_groups", [1, 3])
@pytest.mark.parametrize("nuisances", SPOILERS, ids="+".join)
def test_no_nuisance_is_taken_for_a_component_or_a_regime(nuisances, n_groups):
    X, groups, changes = spoilt_with_changes(nuisances, n_groups, seed=7)
    model = fit(X)
    assert model.n_regimes_.tolist() == [4] * n_groups
    assert adjusted_rand_score(groups, model.labels_) > 0.9
    assert model.timing_ == ("individual" if "jitter" in nuisances else "common")
    usual = [changes[model.labels_ == k].mean(axis=0) for k in range(n_groups)]
    assert_allclose(model.change_points_, usual, atol=0.02)
    assert model.summary().noise.min() > 0.8 * NOISE


@pytest.mark.parametrize("n_groups", [1, 3])
@pytest.mark.parametrize("noise", ["serial", "smooth", "offset"])
def test_wander_as_large_as_the_jumps_neither_hides_nor_makes_groups(noise, n_groups):
    _, X, groups = steps(60, 100, n_groups, noise, seed=3)
    assert adjusted_rand_score(groups, fit(X).labels_) > 0.9


@pytest.mark.parametrize("apart", ["timing", "level", "shape"])
def test_a_gap_in_one_thing_makes_two_components_and_is_shown(apart):
    X, groups = spoilt(["jitter", "level"], 2, apart=apart)
    model = fit(X)
    assert adjusted_rand_score(groups, model.labels_) == 1
    table = model.selection_.set_index("n_components")
    assert table.gap[2] > model.selection_.attrs["clear_gap"] > table.gap[3]
    assert table.gap_in[2] == apart
    assert table.index[table.selected].tolist() == [2]


def test_a_given_number_of_components_is_shared_by_shape_and_not_by_timing():
    X, groups = spoilt(NUISANCES[:4], 3)
    assert adjusted_rand_score(groups, fit(X, 3).labels_) == 1


def test_what_varies_is_measured_and_put_into_words():
    model = fit(spoilt(["jitter", "level", "spikes"], n_curves=100)[0])
    assert model.noise_ == "level + gain + outliers"
    sizes = model.variation_["size"]
    # A gain of 8% on a mean of 1.5 adds little to the offsets of 0.5.
    truth = {"timing": 0.035, "level": 0.5, "gain": 0.08, "noise": NOISE}
    assert_allclose(sizes[[*truth, "outliers"]], [*truth.values(), 0.01], rtol=0.4)
    summary = model.summary()
    assert f"early or late by about {sizes['timing']:.2g}" in repr(summary)
    assert_allclose(summary.level, SHAPES[0], atol=0.15)
    assert (summary.end - summary.start > 0.2).all()


@pytest.mark.parametrize("value", [10, -9999, FILL_VALUE])
class TestOneBadReading:
    def test_it_leaves_the_fit_alone_and_is_shown(self, value):
        X, _ = spoilt(["jitter", "level"], 3)
        clean = fit(X)
        X[4, 50] = value
        model = fit(X)
        assert_array_equal(model.labels_, clean.labels_)
        assert_array_equal(model.n_regimes_, clean.n_regimes_)
        assert_allclose(model.summary().level, clean.summary().level, atol=0.05)
        assert np.argwhere(model.outlier_posterior(X).values > 0.9).tolist() == [
            [4, 50]
        ]

    def test_it_hardly_moves_a_prediction(self, value):
        X, y = spoilt(["jitter", "wander"], 2, n_curves=60)
        clf = MixRHLPClassifier(random_state=0).fit(X[:30], y[:30])
        clean = clf.predict_proba(X[30:])
        X[range(30, 60), range(0, 120, 4)] = value
        assert_allclose(clf.predict_proba(X[30:]), clean, atol=0.05)


def test_a_spike_that_a_labels_curves_share_is_evidence():
    X, y = spoilt(["level"], n_curves=80)[0], np.arange(80) % 2
    X[y == 1, 40] += 15
    clf = MixRHLPClassifier(random_state=0).fit(X[:40], y[:40])
    assert clf.score(X[40:], y[40:]) == 1
    assert (clf.outlier_posterior(X[40:])[:, 40] < 0.1).all()


def test_the_papers_noise_names_a_fill_value():
    X, _ = spoilt()
    X[4, 50] = -9999
    with pytest.warns(UserWarning, match="-9999"):
        fit(X, 1, 4, 0)


def test_counts_are_ordinary():
    rates = 3 * SHAPES[np.arange(60) % 2].repeat(25, axis=1)
    model = fit(np.random.default_rng(0).poisson(rates))
    assert model.n_regimes_.tolist() == [4, 4]
    assert adjusted_rand_score(np.arange(60) % 2, model.labels_) == 1


def noisy(mean, noise):
    return np.random.default_rng(0).normal(mean, noise, (40, len(mean)))


def test_the_default_cap_on_regimes_warns_if_they_miss_the_shape():
    with pytest.warns(UserWarning, match="n_regimes ended at its cap of 10"):
        fit(noisy(np.array([0, 3, 1, 4] * 3).repeat(15), 0.1), noise="auto")


@pytest.mark.filterwarnings("error")
def test_the_default_cap_on_regimes_is_silent_if_they_draw_the_shape():
    levels = np.array([0, 9, 0.5, 0, 9, 8.5, 9, 0, 0.5, 0, 9, 8.5])
    X = noisy(levels.repeat(15), 0.03) + np.linspace(-1, 1, 40)[:, None]
    model = fit(X)
    assert model.n_regimes_.tolist() == [10]
    assert np.abs(model.mean_curves_.data_matrix.ravel() - X.mean(axis=0)).max() < 0.6


def test_one_regime_finds_a_cubic_that_has_no_square():
    t = np.linspace(-1, 1, 60)
    X = noisy(t**3 + t, 0.05) + np.linspace(-1, 1, 40)[:, None]
    assert fit(X, 1, 1, noise="auto").degree_ == 3


@pytest.mark.parametrize("nuisances", [(), ("spikes",), ("rounding",)])
def test_curves_with_white_errors_never_need_the_hmm_kernel(monkeypatch, nuisances):
    monkeypatch.delattr(inference, "forward_backward")
    X, groups = spoilt(nuisances, 3)
    assert adjusted_rand_score(groups, fit(X).labels_) == 1
    with pytest.raises(NameError, match="forward_backward"):
        fit(spoilt([*nuisances, "jitter"], 3)[0])


def test_fitting_a_label_aligns_no_curve_of_another(monkeypatch):
    def aligned(n_labels):
        counts, y = [], np.arange(6 * n_labels) % n_labels
        X = spoilt(["jitter"], 1, len(y), 40)[0] + 3 * y[:, None]

        def align(self, component, block, original=IndividualTiming.align):
            counts.append(block.n_curves)
            return original(self, component, block)

        with monkeypatch.context() as patch:
            patch.setattr(IndividualTiming, "align", align)
            MixRHLPClassifier(1, timing="individual", random_state=0).fit(X, y)
        return sum(counts) / len(y)

    assert 0 < aligned(12) < 1.2 * aligned(3)


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ((range(1, 3),), r"n_components ended at its cap of 2.*range\(1, 5\)"),
        (("auto", range(1, 4)), r"n_regimes ended at its cap of 3.*range\(1, 7\)"),
    ],
)
def test_a_search_that_ends_at_its_cap_names_the_remedy(sizes, message):
    with pytest.warns(UserWarning, match=message):
        fit(spoilt(["level"], 3)[0], *sizes, noise="auto")


def test_a_verbose_fit_shows_progress(capsys):
    fit(spoilt(["jitter"])[0], verbose=1)
    assert "MixRHLP" in capsys.readouterr().err


def test_each_label_of_trace_is_one_shape(shared_file):
    data = np.load(shared_file("data/classification/Trace.npz"))
    clf = MixRHLPClassifier(random_state=0).fit(data["X_train"], data["y_train"])
    assert [model.n_components_ for model in clf.estimators_] == [1, 1, 1, 1]
    peaks = data["X_train"][data["y_train"] == clf.classes_[0]].max(axis=1)
    assert_allclose(clf.mean_curves_.data_matrix[0].max(), np.median(peaks), rtol=0.1)


@pytest.mark.parametrize("name", ["archive/ShapeletSim", "classification/Trace"])
def test_components_that_were_asked_for_keep_their_curves(name, shared_file):
    data = np.load(shared_file(f"data/{name}.npz"))
    X, y = (np.concatenate([data[f"{v}_train"], data[f"{v}_test"]]) for v in "Xy")
    model = MixRHLP(len(set(y)), random_state=0).fit(X)
    assert adjusted_rand_score(y, model.labels_) > 0.8


def test_a_component_with_no_curve_is_reported():
    X = np.tile(np.random.default_rng(0).normal(size=(2, 300)), (4, 1))
    with pytest.warns(UserWarning, match="Only 2 of the 4 components of X hold"):
        model = MixRHLP(4, timing="common", random_state=0).fit(X)
    assert len(set(model.labels_)) == 2
