"""Each curve's own changes, warping, segments and bad readings, against the truth."""

from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from curves import irregular, with_gaps
from numpy.testing import assert_allclose, assert_array_equal
from skfda.representation import FDataGrid
from sklearn.exceptions import NotFittedError

from skfda_mixrhlp import MixRHLP, MixRHLPClassifier, load_model
from skfda_mixrhlp.datasets import make_jittered_curves
from skfda_mixrhlp.metrics import intra_class_inertia

NOISE, LEVELS = 0.25, np.array([0, 2, 1, 3, 0.5])
LAW = {"n_points": 100, "jitter": 0.12, "noise": NOISE}
TRAIN, TRAIN_TRUTH = make_jittered_curves(50, **LAW, random_state=0)
NEW, TRUTH = make_jittered_curves(40, **LAW, random_state=1)
T, X = NEW.grid_points[0], NEW.data_matrix[..., 0]
STEP = T[1]
PHASES = (TRUTH[..., None] <= T).sum(axis=1)
DATES = pd.date_range("2024-03-01", periods=100, freq="min")
NAMES = np.array(["down", "up"])


@pytest.fixture(scope="module")
def model():
    return MixRHLP(random_state=0).fit(TRAIN)


def dated(values):
    """Two channels by the minute, with every other curve upside down."""
    signs = np.resize([-1, 1], len(values))[:, None]
    other = np.random.default_rng(0).normal(100, 5, values.shape)
    coords = {
        "curve": [f"run {i}" for i in range(len(values))],
        "time": DATES,
        "channel": ["load", "heat"],
    }
    return xr.DataArray(np.dstack([signs * values, other]), coords)


@pytest.fixture(scope="module")
def clf():
    curves = dated(TRAIN.data_matrix[..., 0])
    return MixRHLPClassifier(1, 5, 0, random_state=0).fit(curves, np.resize(NAMES, 50))


def miss(found, truth=TRUTH):
    """Return the mean distance in steps, which is NaN if a change was not found."""
    return np.abs(np.asarray(found) - truth).mean() / STEP


def test_change_points_and_their_intervals(model):
    assert (model.timing_, model.n_regimes_.tolist()) == ("individual", [5])
    found = model.curve_change_points(NEW)
    assert found.dims == ("curve", "change")
    assert miss(found) < 0.35  # a quarter comes from not seeing between two times
    bounds = model.curve_change_points(NEW, [0.05, 0.5, 0.95])
    assert bounds.dims == ("quantile", "curve", "change")
    assert_array_equal(bounds.sel(quantile=0.5), found)
    assert 0.8 < ((bounds[0] <= TRUTH) & (bounds[2] >= TRUTH)).mean() < 0.98
    assert_array_equal(model.curve_change_points(NEW, 0.05), bounds[0])


def test_clocks_average_to_the_components_time(model):
    assert_allclose(model.change_points_[0], TRAIN_TRUTH.mean(axis=0), atol=STEP / 2)
    mean = model.warping(TRAIN).mean().data_matrix.ravel()
    assert_allclose(mean[10:-10], T[10:-10], atol=STEP)


def test_warping_aligns_in_scikit_fdas_sense(model):
    warping = model.warping(NEW)
    assert (np.diff(warping.data_matrix, axis=1) > 0).all()
    assert T[0] <= warping.data_matrix.min() < warping.data_matrix.max() <= T[-1]
    assert miss(warping(model.change_points_.values[0])[..., 0]) < 0.5
    before, after = (fd - model.mean_curves_ for fd in (NEW, NEW.compose(warping)))
    assert after.data_matrix.std() < 1.1 * NOISE < before.data_matrix.std() / 2


def test_segments_agree_with_the_true_phases(model):
    table = model.segments(NEW).set_index(["curve", "regime"]).to_xarray()
    assert_array_equal(table.end[:, :-1], table.start[:, 1:])
    assert_allclose(table.end[:, :-1], model.curve_change_points(NEW))
    assert_allclose(table.duration, table.end - table.start)
    assert_allclose(table.duration.sum("regime"), 10)
    levels = [
        [x[own == r].mean() for r in range(5)] for x, own in zip(X, PHASES, strict=True)
    ]
    assert np.abs(table.level - levels).mean() < 0.01
    for scores in table.duration_score, table.level_score:
        assert abs(scores.mean()) < 0.2
        assert 0.6 < scores.std() < 1.3


def test_a_long_phase_and_a_high_one_stand_out(model):
    phases = np.searchsorted([1.5, 5, 7.5, 9], T)
    usual = np.searchsorted([1.5, 3.5, 6, 7.5], T)
    curves = np.array([LEVELS[phases], LEVELS[usual] + 0.4 * (usual == 2)])
    table = model.segments(np.random.default_rng(0).normal(curves, NOISE))
    for column, row in ("duration_score", [0, 1]), ("level_score", [1, 2]):
        top = table.loc[table[column].idxmax()]
        assert [top.curve, top.regime] == row
        assert top[column] > 3


def test_scores_against_reference_curves(model):
    found = model.segments(NEW, reference=TRAIN).duration_score.to_numpy()
    known, new = (np.diff(each, prepend=0, append=10) for each in (TRAIN_TRUTH, TRUTH))
    expected = (new - known.mean(axis=0)) / known.std(axis=0)
    assert np.abs(found - expected.ravel()).mean() < 0.15
    higher = model.segments(NEW, reference=TRAIN + 0.2).level_score
    assert higher.mean() == pytest.approx(-0.2 / NOISE * np.sqrt(20), rel=0.15)
    for few in TRAIN[:3], FDataGrid(X[:, :48], T[:48]):
        with pytest.warns(UserWarning, match="too few whole curves"):
            table = model.segments(NEW, reference=few)
        pd.testing.assert_frame_equal(table, model.segments(NEW))


def test_gaps_and_irregular_times_are_the_same_thing(model):
    values = with_gaps(X, 0.4)
    values[:, [0, -1]] = X[:, [0, -1]]
    gaps, ragged = FDataGrid(values, T), irregular(T, values)
    assert miss(model.curve_change_points(gaps)) < 0.8
    assert_allclose(model.curve_change_points(ragged), model.curve_change_points(gaps))
    assert_allclose(model.warping(ragged).data_matrix, model.warping(gaps).data_matrix)
    assert_allclose(model.segments(ragged).level, model.segments(gaps).level)
    assert_array_equal(model.outlier_posterior(gaps).isnull(), np.isnan(values))
    for curves in gaps, ragged:
        errors = model.transform(curves).data_matrix[..., 0] - LEVELS[PHASES]
        assert np.median(np.abs(errors)) < NOISE / 3


def test_a_gap_widens_the_interval_of_the_change_in_it(model):
    values = np.where(np.abs(T - TRUTH[:, 1:2]) < 0.6, np.nan, X)
    low, high = model.curve_change_points(values, [0.05, 0.95])
    assert ((high - low)[:, 1] > 3 * STEP).all()
    assert (high - low)[:, 2].mean() < 2 * STEP


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("stretch", [0.7, 1.6])
def test_faster_and_slower_recordings(model, stretch):
    assert miss(model.curve_change_points(FDataGrid(X, stretch * T)) / stretch) < 0.35


def test_another_grid(model):
    finer, truth = make_jittered_curves(10, **LAW | {"n_points": 333}, random_state=2)
    assert miss(model.curve_change_points(finer), truth) < 0.15


def test_times_in_other_units_are_still_refused(model):
    with pytest.raises(ValueError, match="units"):
        model.curve_change_points(FDataGrid(X, 1000 * T))


@pytest.mark.parametrize("part", [slice(48), slice(48, None)])
def test_changes_outside_a_recording_are_missing(model, part):
    curves, is_shown = (
        FDataGrid(X[:, part], T[part]),
        (T[47] > TRUTH) ^ bool(part.start),
    )
    found = model.curve_change_points(curves).values
    assert_array_equal(~np.isnan(found), is_shown)
    assert miss(found[is_shown], TRUTH[is_shown]) < 0.4
    durations = model.segments(curves).duration.to_numpy().reshape(-1, 5)
    assert_array_equal(np.isnan(durations).sum(axis=1), 4 - is_shown.sum(axis=1))
    assert_allclose(np.nansum(durations, axis=1), np.ptp(T[part]))


def test_bad_readings_are_found_and_move_nothing(model):
    values, spoilt = X.copy(), np.zeros(X.shape, bool)
    spoilt[np.arange(40), 2 * np.arange(40) + 5] = True
    values[spoilt] = np.resize([-9999, 12, 9.97e36, -6], 40)
    doubts = model.outlier_posterior(values)
    assert doubts.dims == ("curve", "time")
    assert doubts.values[spoilt].min() > 0.99
    assert (doubts.values[~spoilt] > 0.5).mean() < 0.002
    left_out = np.where(spoilt, np.nan, X)
    assert miss(model.curve_change_points(values)) < 0.4
    assert_allclose(
        model.segments(values).level, model.segments(left_out).level, atol=0.1
    )
    assert np.abs(model.transform(values) - model.transform(left_out)).mean() < 0.005


def test_released_members_follow_the_clocks(model):
    assert (model.regime_posterior(NEW).argmax("regime") == PHASES).mean() > 0.995
    assert np.abs(model.transform(X) - LEVELS[PHASES]).mean() < NOISE / 3
    penalty = model.n_parameters_ * np.log(40)
    assert model.bic(NEW) == pytest.approx(penalty - 2 * model.score_samples(NEW).sum())
    # The true density is the noise's, less what four change times cost.
    best = -0.5 * ((X - LEVELS[PHASES]) / NOISE) ** 2 - np.log(
        NOISE * np.sqrt(2 * np.pi)
    )
    assert -15 < model.score(NEW) - best.sum(axis=1).mean() < -5


def test_samples_vary_in_time_as_the_curves_do(model):
    spreads = model.curve_change_points(model.sample(200)[0]).std("curve")
    assert_allclose(spreads, TRAIN_TRUTH.std(axis=0), rtol=0.3)


def test_dask_gives_the_same(model):
    lazy = xr.DataArray(da.from_array(X, (15, -1)), {"curve": range(40), "time": T})
    doubts = model.outlier_posterior(lazy)
    assert doubts.chunks is not None
    assert_allclose(doubts, model.outlier_posterior(NEW))
    assert_allclose(model.curve_change_points(lazy), model.curve_change_points(NEW))
    assert_allclose(model.warping(lazy).data_matrix, model.warping(NEW).data_matrix)
    pd.testing.assert_frame_equal(model.segments(lazy), model.segments(NEW))


def test_the_classifier_speaks_in_the_users_names_and_times(clf):
    curves, labels = dated(X), np.resize(NAMES, 40)
    found = clf.curve_change_points(curves)
    assert_array_equal(found.curve, curves.curve)
    assert miss((found - DATES[0].to_numpy()) / np.timedelta64(1, "m") * STEP) < 0.4
    table = clf.segments(curves)
    assert_array_equal(table.curve, curves.curve.values.repeat(5))
    assert_array_equal(table.label, labels.repeat(5))
    assert_array_equal(table.end.to_numpy().reshape(40, 5)[:, :-1], found)
    assert (table.end - table.start - table.duration).abs().max() < pd.Timedelta("1ms")
    assert_allclose(table.level_load[:10], [*-LEVELS, *LEVELS], atol=0.3)
    assert table.level_heat.mean() == pytest.approx(100, abs=0.5)
    assert clf.warping(curves).sample_names[3] == "run 3"
    curves[3, 20, 1] = -9999
    assert clf.outlier_posterior(curves).sel(curve="run 3").idxmax() == DATES[20]


def test_evidence_and_inertia_follow_the_clocks(clf):
    curves, labels = dated(X), np.resize(NAMES, 40)
    totals, logs = clf.evidence(curves).sum("time"), clf.predict_log_proba(curves)
    assert_allclose(np.diff(totals), np.diff(logs), rtol=1e-4)
    curves[..., 1] = np.nan
    curves[0, 50, 0] = -9999
    inertia = intra_class_inertia(clf, curves, labels)
    assert inertia == pytest.approx(X.size * NOISE**2, rel=0.1)


@pytest.mark.parametrize("noise", ["independent", "correlated", "auto"])
def test_common_timing_gives_the_components_own(noise):
    model = MixRHLP(1, 5, 0, noise=noise, timing="common", n_init=1, tol=1e-2).fit(
        TRAIN[:15]
    )
    low, found, high = model.curve_change_points(NEW, [0.1, 0.5, 0.9])
    assert_allclose(found, np.broadcast_to(model.change_points_[0], found.shape))
    assert ((low < found) & (found < high)).all()
    assert_allclose(
        model.warping(NEW).data_matrix[..., 0], np.tile(T, (40, 1)), atol=1e-12
    )
    assert (model.segments(NEW).duration_score == 0).all()
    assert model.outlier_posterior(NEW).any() == (noise == "auto")


@pytest.mark.parametrize("noise", ["independent", "correlated"])
def test_the_papers_noises_take_clocks_too(noise):
    model = MixRHLP(1, 5, 0, noise=noise, timing="individual").fit(TRAIN)
    assert miss(model.curve_change_points(NEW)) < 0.4
    assert not model.outlier_posterior(NEW).any()


def test_a_model_from_a_file_of_format_1():
    model = load_model(Path(__file__).parents[1] / "model_files" / "mixrhlp_v1.nc")
    curves, _ = model.sample(6, random_state=0)
    components = model.predict(curves)
    found, own = model.curve_change_points(curves), model.change_points_[components]
    assert found.values.tolist() == own.values.tolist()
    table = model.segments(curves)
    assert_array_equal(table.groupby("curve").size(), model.n_regimes_[components])
    assert np.ptp(model.warping(curves).data_matrix, axis=0).max() == 0
    assert not model.outlier_posterior(curves).any()


@pytest.mark.parametrize("quantiles", [5, [], "median", [[0.5]], [0.5, np.nan]])
def test_bad_quantiles(model, quantiles):
    with pytest.raises(ValueError, match="from 0 to 1"):
        model.curve_change_points(NEW, quantiles)


@pytest.mark.parametrize("estimator", [MixRHLP(), MixRHLPClassifier()])
def test_unfitted(estimator):
    for name in "curve_change_points", "warping", "segments", "outlier_posterior":
        with pytest.raises(NotFittedError):
            getattr(estimator, name)(NEW)
