"""RHLPRegistration, against known peaks and within scikit-fda."""

import pickle

import numpy as np
import pytest
from curves import irregular, with_gaps
from numpy.testing import assert_allclose, assert_array_equal
from skfda.datasets import make_multimodal_landmarks, make_multimodal_samples
from skfda.preprocessing.dim_reduction import FPCA
from skfda.preprocessing.registration import landmark_elastic_registration, validation
from skfda.representation import FDataGrid
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skfda_mixrhlp import RHLPRegistration


def bumps(peaks, seed=0, noise=0.05):
    return make_multimodal_samples(
        len(peaks), n_modes=2, noise=noise, modes_location=peaks, random_state=seed
    )


PEAKS = make_multimodal_landmarks(40, n_modes=2, std=0.003, random_state=0)[:, 0, :, 0]
FD = bumps(PEAKS)
T, X = FD.grid_points[0], FD.data_matrix[..., 0]


@pytest.fixture(scope="module")
def fitted():
    return RHLPRegistration(random_state=0).fit(FD[:25])


@pytest.fixture
def registration(fitted):
    return pickle.loads(pickle.dumps(fitted))


def aligned_peaks(registration, peaks):
    pairs = zip(peaks, registration.warping_.data_matrix[..., 0], strict=True)
    return np.array([np.interp(*pair, T) for pair in pairs])


def test_peaks_of_training_and_new_curves_meet(registration):
    centres = PEAKS[:25].mean(axis=0)
    assert np.std(aligned_peaks(registration, PEAKS[:25]) - centres) < 0.01
    aligned = registration.transform(FD[25:])
    assert np.std(aligned_peaks(registration, PEAKS[25:]) - centres) < 0.01
    composed = FD[25:].compose(registration.warping_)
    assert_allclose(aligned.data_matrix, composed.data_matrix, atol=1e-12)


def test_the_template_is_the_typical_curve(registration):
    typical = bumps(PEAKS[None, :25].mean(axis=1), noise=0)
    assert_allclose(registration.template_.data_matrix, typical.data_matrix, atol=0.06)


def test_inverse_transform_undoes_transform(registration):
    smooth = bumps(PEAKS, noise=0)
    back = registration.inverse_transform(registration.transform(smooth))
    assert_allclose(back.data_matrix, smooth.data_matrix, atol=0.02)
    with pytest.raises(ValueError, match="40 were last aligned"):
        registration.inverse_transform(smooth[:3])


def test_anchors_keep_close_peaks_from_passing_for_one(registration):
    peaks = np.array([[-0.17, 0.17]])
    registration.transform(bumps(peaks))
    assert_allclose(aligned_peaks(registration, peaks), [[-1 / 3, 1 / 3]], atol=0.08)


def test_a_curve_may_be_unfinished_without_anchors_or_if_it_stops_early(registration):
    peaks = np.array([[0.3, 0.97]])
    registration.set_params(anchored=False).transform(bumps(peaks))
    assert aligned_peaks(registration, peaks)[0, 0] == pytest.approx(-1 / 3, abs=0.05)
    registration.set_params(anchored=True).transform(FDataGrid(X[:, :50], T[:50]))
    assert aligned_peaks(registration, PEAKS)[:, 0].std() < 0.015


def test_gaps_irregular_times_and_arrays(registration):
    values = with_gaps(X, 0.3)
    aligned = registration.transform(values)
    assert aligned.shape == X.shape
    assert aligned_peaks(registration, PEAKS).std(axis=0).max() < 0.012
    assert_allclose(
        registration.transform(irregular(T, values)).data_matrix[..., 0], aligned
    )


def test_ahead_of_fpca_it_uncovers_the_gain_as_the_true_peaks_do():
    gains = np.random.default_rng(0).uniform(0.85, 1.15, 40)
    curves = FDataGrid(X * gains[:, None], T)
    pipeline = make_pipeline(RHLPRegistration(random_state=0), FPCA(n_components=1))
    scores = pipeline.fit_transform(curves)
    rivals = landmark_elastic_registration(curves, PEAKS), curves
    table = np.hstack([scores, *map(FPCA(1).fit_transform, rivals)])
    ours, by_true_peaks, unaligned = np.abs(np.corrcoef(gains, table.T)[0, 1:])
    assert ours > by_true_peaks > 0.8
    assert unaligned < 0.5
    assert_allclose(pipeline.transform(curves), scores, atol=1e-9)


@pytest.mark.parametrize(
    ("scorer", "least"),
    [
        (validation.AmplitudePhaseDecomposition(), 0.8),
        (validation.LeastSquares(), 0.8),
        (validation.SobolevLeastSquares(), 0.8),
        (validation.PairwiseCorrelation(), 1.1),
    ],
)
def test_scikit_fdas_scorers(registration, scorer, least):
    smooth = bumps(PEAKS, noise=0)
    try:
        scorer.score_function(smooth, smooth + 1)
    except TypeError:
        pytest.skip("this scorer fails on any curves with this version of NumPy")
    assert scorer(registration, smooth) > least


def test_a_clone_and_threads_give_the_same(registration):
    again = clone(registration).set_params(n_jobs=2).fit_transform(FD[:25])
    assert_array_equal(again.data_matrix, registration.transform(FD[:25]).data_matrix)


def test_errors():
    with pytest.raises(NotFittedError):
        RHLPRegistration().transform(FD)
    assert not hasattr(RHLPRegistration(), "warping_")
    assert not hasattr(RHLPRegistration(), "template_")
    with pytest.raises(ValueError, match="True or False"):
        RHLPRegistration(anchored="yes").fit(FD)
    with pytest.raises(ValueError, match="n_regimes"):
        RHLPRegistration(0).fit(FD)


@parametrize_with_checks([RHLPRegistration()])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_anchors_keep_the_template_in_place_when_peaks_stray_far():
    peaks = make_multimodal_landmarks(30, n_modes=2, std=0.05, random_state=2)
    peaks = np.sort(peaks[:, 0, :, 0])
    registration = RHLPRegistration(random_state=0).fit(bumps(peaks, seed=102))
    template = registration.template_.data_matrix[0, :, 0]
    found = [T[side][template[side].argmax()] for side in (T < 0, T > 0)]
    assert_allclose(found, peaks.mean(axis=0), atol=0.12)
