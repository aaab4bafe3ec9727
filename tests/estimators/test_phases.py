"""Phases and their durations, on cycles whose truth is known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from washes import (
    MINUTES,
    NOISE,
    PHASES,
    WATTS,
    log_of,
    minutes,
    padded,
    starts,
    washes,
)

from skfda_mixrhlp import (
    MixRHLP,
    MixRHLPClassifier,
    RHLPRegistration,
    from_dataframe,
    phase_starts,
)
from skfda_mixrhlp.metrics import intra_class_inertia

LENGTHS, NEW_LENGTHS = minutes(40), minutes(30, seed=1)
TRAIN, NEW = washes(LENGTHS), washes(NEW_LENGTHS, seed=1)
POINTS = ["median", "5%", "95%"]


def seen(lengths):
    """Return durations from the first reading to the last, which lack half a step."""
    ends = np.cumsum(lengths, axis=1)
    return np.diff((ends - 0.5).clip(0, ends[:, -1:] - 1), prepend=0)


def column(table, name):
    return table.pivot(index="curve", columns="regime", values=name).to_numpy()


def fit(complete=True, curves=TRAIN, lengths=LENGTHS, **keywords):
    model = MixRHLP(1, complete=complete, random_state=0)
    return model.fit(curves, phase_starts=starts(lengths), **keywords)


@pytest.fixture(scope="module")
def model():
    return fit()


@pytest.fixture(scope="module")
def open_ended():
    return fit(complete=False)


@pytest.fixture(scope="module", params=["model", "open_ended"])
def either(request):
    return request.getfixturevalue(request.param)


def test_durations_are_those_of_the_training_curves(either):
    expected = np.quantile(seen(LENGTHS), [0.5, 0.05, 0.95], axis=0).T
    if not either.complete:
        expected[-1] = np.nan
    assert_allclose(either.durations_[POINTS], expected, atol=1)
    assert_array_equal(either.durations_["skipped"], 0)


def test_new_cycles_are_timed_and_their_intervals_cover(either):
    table = either.segments(NEW)
    assert_allclose(column(table, "duration"), seen(NEW_LENGTHS), atol=0.1)
    last = "whole" if either.complete else "cut"
    assert (column(table, "status") == ["whole"] * 4 + [last]).all()
    assert_allclose(column(table, "level").mean(axis=0), WATTS, atol=10)
    assert 0.6 < column(table, "duration_score")[:, :4].std() < 1.3
    low, high = either.curve_change_points(NEW, [0.05, 0.95]).values
    changes = NEW_LENGTHS.cumsum(axis=1)[:, :4] - 0.5
    assert ((low < changes) & (changes < high) & (high - low < 1)).all()


@pytest.mark.parametrize("skipped", [[0], [2], [1, 2], [0, 1], [3], [4], [0, 2, 4]])
def test_a_skipped_phase_takes_no_time_and_leaves_the_others_usual(either, skipped):
    lengths = np.where(np.isin(range(5), skipped), 0, MINUTES)[None]
    table = either.segments(washes(lengths, 2)).set_index("regime")
    if 4 in skipped and not either.complete:  # it may be yet to come
        assert table["status"].tolist()[3:] == ["cut", "cut"]
        assert np.isnan(table["duration"][4])
        table, skipped = table[:4], skipped[:-1]
    assert table.index[table["status"] == "skipped"].tolist() == skipped
    assert (table["duration"][skipped] == 0).all()
    assert (table["duration_score"][skipped] < -3).all()
    assert table["level"][skipped].isna().all()
    assert_allclose(table["duration"], seen(lengths)[0, : len(table)], atol=0.1)
    assert (table["duration_score"].drop(skipped).abs() < 1).all()


def test_a_skip_is_told_from_a_gap_in_sparse_readings(model):
    skipping, whole = washes([MINUTES * [1, 1, 0, 1, 1], MINUTES])
    table = model.segments([skipping[::4], whole.drop(whole.index[20:52])])
    assert column(table, "status")[:, 2].tolist() == ["skipped", "whole"]
    assert_allclose(column(table, "duration")[:, 2], [0, 24], rtol=0.1)


def test_a_skip_that_is_common_is_learnt_and_is_no_oddity():
    lengths = LENGTHS * np.where(np.arange(40)[:, None] % 4, 1, [1, 1, 1, 0, 1])
    model = fit(curves=washes(lengths), lengths=lengths)
    assert_allclose(model.durations_["skipped"], [0, 0, 0, 0.25, 0], atol=1e-6)
    assert model.durations_["median"][3] == pytest.approx(12, abs=1)
    table = model.segments(washes([MINUTES * [1, 1, 1, 0, 1]], 2))
    assert table["status"][3] == "skipped"
    assert -1.5 < table["duration_score"][3] < 0
    drawn = column(model.segments(model.sample(400)[0]), "status")[:, 3]
    assert (drawn == "skipped").mean() == pytest.approx(0.25, abs=0.06)


@pytest.mark.parametrize("reference", [None, TRAIN])
def test_only_the_phase_that_ran_long_is_odd(either, reference):
    lengths = MINUTES * [[1, 1, 8, 1, 1]]
    table = either.segments(washes(lengths, 2), reference=reference)
    assert_allclose(table["duration"], seen(lengths)[0], atol=0.1)
    assert table["duration_score"][2] > 20
    assert (table["duration_score"].drop(2).abs() < 1).all()


def test_the_last_phase_is_scored_only_if_cycles_are_complete(model, open_ended):
    X = washes([[8, 16, 24, 12, spin] for spin in (10, 40, 2)], 2)
    usual, long, short = column(model.segments(X), "duration_score")[:, 4]
    assert abs(usual) < 1 < 3 < min(long, -short)
    assert_array_equal(column(open_ended.segments(X), "duration_score")[:, 4], 0)
    scores = model.score_samples(X) - open_ended.score_samples(X)
    assert scores[0] > scores[1:].max() + 2


def test_a_cut_phase_is_odd_only_once_it_has_outlasted_its_kind(either):
    X = washes([[8, 16, 5, 0, 0], [8, 16, 60, 0, 0], [1, 0, 0, 0, 0]], 2)
    table = either.segments(X)
    assert_array_equal((column(table, "status") == "whole").sum(axis=1), [2, 2, 0])
    assert set(table["status"]) == {"whole", "cut"}
    assert_allclose(column(table, "duration")[:, 2], [4.5, 59.5, np.nan], atol=0.1)
    short, long, _ = column(table, "duration_score")[:, 2]
    assert short == 0
    assert long > 5


def test_a_recording_that_begins_late_skips_nothing(either):
    table = either.segments([washes([MINUTES], 2)[0][12:]])
    assert table["status"].tolist()[:4] == ["cut", "cut", "whole", "whole"]
    assert_allclose(table["duration"], [np.nan, 11.5, 24, 12, 9.5], atol=0.1)


def test_a_curve_that_outlasts_its_clock_gets_a_warning(model):
    with pytest.warns(UserWarning, match="times the span .* single cycles"):
        model.segments(washes([[8, 16, 10_000, 12, 10]]))


def test_names_reach_every_table_and_coordinate(model):
    for table in model.durations_, model.summary(), model.segments(NEW[:1]):
        assert table["phase"].tolist() == PHASES
    for name in [
        "regime_probabilities",
        "regime_curves",
        "coefficients",
        "variances",
        "gate",
    ]:
        assert getattr(model, f"{name}_")["phase"].values.tolist() == PHASES
    assert model.regime_posterior(NEW[:1])["phase"].values.tolist() == PHASES
    for changes in model.change_points_, model.curve_change_points(NEW[:1], [0.1]):
        assert changes["phase"].values.tolist() == PHASES[1:]


def test_a_log_with_dates_and_channels():
    where = {"curve": "batch", "time": "stamp", "origin": "curve"}
    log, new = log_of(LENGTHS), log_of(NEW_LENGTHS[:3], 1)
    model = MixRHLP(1, complete=True, random_state=0).fit(
        from_dataframe(log, values=["power", "drum"], **where),
        phase_starts=phase_starts(log, phase="step", **where),
    )
    minute = pd.Timedelta(minutes=1)
    expected = np.median(seen(LENGTHS), axis=0)
    assert_allclose(model.durations_["median"] / minute, expected, atol=0.6)
    table = model.segments(from_dataframe(new, values=["power", "drum"], **where))
    assert table["curve"].unique().tolist() == ["B0", "B1", "B2"]
    assert_allclose(table["duration"] / minute, seen(NEW_LENGTHS[:3]).ravel(), atol=0.1)
    assert_allclose(table["level_drum"][:5], [0, 50, 50, 80, 900], atol=12)


def test_irregular_times_with_gaps_and_five_marked_cycles():
    rng = np.random.default_rng(0)

    def thinned(curve):
        times = curve.index + np.append(0, rng.uniform(0, 0.4, len(curve) - 1))
        return curve.set_axis(times)[
            np.r_[True, rng.random(len(curve) - 2) > 0.15, True]
        ]

    model = fit(curves=list(map(thinned, TRAIN)), lengths=LENGTHS[:5])
    table = model.segments(list(map(thinned, NEW)))
    assert (table["status"] == "whole").all()
    assert np.abs(column(table, "duration") - seen(NEW_LENGTHS)).mean() < 0.5
    assert 0.6 < table["duration_score"].std() < 1.3


def test_weights_and_chunks():
    lengths = np.vstack([LENGTHS[:20], LENGTHS[20:] * [1, 2, 1, 1, 1]])
    X = padded(washes(lengths))
    array = xr.DataArray(X.to_numpy(), {"time": X.columns}, ["curve", "time"])
    weights = np.repeat([5, 1, 0], [20, 15, 5])
    model = fit(curves=array.chunk(curve=15), lengths=lengths, sample_weight=weights)
    expected = np.median(seen(lengths.repeat(weights, axis=0)), axis=0)
    assert_allclose(model.durations_["median"], expected, atol=0.6)
    lazy = model.segments(array[:20].chunk(curve=7))
    pd.testing.assert_frame_equal(lazy, model.segments(array[:20]))
    assert_allclose(column(lazy, "duration"), seen(lengths[:20]), atol=0.1)


def test_a_complete_model_ends_with_its_typical_cycle(model):
    times, usual = model.mean_curves_.grid_points[0], np.median(LENGTHS, axis=0)
    mean, std = (
        fd.data_matrix[0, :, 0] for fd in (model.mean_curves_, model.std_curves_)
    )
    assert times[np.isfinite(mean)].max() == pytest.approx(usual.sum() - 1, abs=1)
    assert_array_equal(np.isnan(std), np.isnan(mean))
    assert model.summary()["end"].max() == times[np.isfinite(mean)].max()
    middles = (usual.cumsum() - usual / 2).astype(int)
    assert_allclose(mean[middles], WATTS, atol=10)
    assert_allclose(model.mean_functions_[0](times[middles]).ravel(), WATTS, atol=10)


def test_std_curves_are_wide_only_where_changes_may_fall(model):
    std = model.std_curves_.data_matrix[0, :, 0]
    assert_allclose(std[[1, 14, 35]], NOISE, rtol=0.25)
    errors = padded(TRAIN).to_numpy() - model.mean_curves_.data_matrix[0, :, 0]
    found = np.sqrt((errors[:, [7, 23, 48]] ** 2).mean(axis=0))
    assert_allclose(std[[7, 23, 48]], found, rtol=0.3)


def test_curves_are_read_up_to_their_own_end(model):
    lengths = np.array([MINUTES, MINUTES * [1, 1, 0, 1, 1], MINUTES * [1, 1, 1, 1, 4]])
    X = padded(washes(lengths, 2))
    posterior, smooth = (
        model.regime_posterior(X),
        model.transform(X).data_matrix[..., 0],
    )
    assert_allclose(posterior.sum("time"), lengths, atol=0.01)
    assert_array_equal(posterior[:, 0].isnull(), X.isna())
    for row, own in zip(smooth, lengths, strict=True):
        assert_allclose(row[: own.sum()], WATTS.repeat(own), atol=NOISE)
        assert_allclose(row[own.sum() :], WATTS[-1], atol=NOISE)
    warping = model.warping(X)
    assert (np.diff(warping.data_matrix[..., 0]) > 0).all()
    changes = warping(model.change_points_.values[0])[..., 0]
    assert_allclose(changes, lengths.cumsum(axis=1)[:, :4] - 0.5, atol=0.6)


def test_samples_last_as_the_model_says_and_are_as_likely(model):
    drawn = model.sample(600)[0]
    table = model.segments(drawn)
    found = table[table["status"] == "whole"].groupby("regime")["duration"]
    assert_allclose(found.median(), model.durations_["median"], atol=1)
    for name, share in ("5%", 0.05), ("95%", 0.95):
        assert_allclose(
            found.quantile(share), model.durations_[name], rtol=0.15, atol=1
        )
    # Cycles that outlast every training one are not cut at the model's last time.
    lengths = np.isfinite(drawn.data_matrix).sum(axis=(1, 2))
    assert lengths.max() > LENGTHS.sum(axis=1).max()
    assert (lengths == lengths.max()).mean() < 0.01
    own, real = model.score_samples(drawn) / lengths, model.score_samples(NEW)
    assert np.median(own) == pytest.approx(
        np.median(real / NEW_LENGTHS.sum(1)), abs=0.05
    )

    means, stds = (
        fd.data_matrix[0, 5:60] for fd in (model.mean_curves_, model.std_curves_)
    )
    spread = np.sqrt(np.nanmean((drawn.data_matrix[:, 5:60] - means) ** 2, axis=0))
    is_changing = spread > 10 * NOISE  # elsewhere it is that of rare faults
    assert np.median(np.abs(np.log(spread / stds))[is_changing]) < 0.15


def test_the_central_part_of_a_density_holds_its_share_of_the_samples():
    rng = np.random.default_rng(0)
    wander = pd.DataFrame(rng.standard_t(3, (70, 60))).ewm(alpha=0.1).mean()[30:].T
    X = np.where(np.arange(40) < 20, 1.0, 3.0) + wander.to_numpy()
    model, values = MixRHLP(1, random_state=0).fit(X), np.linspace(-8, 10, 901)
    only_first = np.where(np.arange(40) == 0, values[:, None], np.nan)
    chances = (np.exp(model.score_samples(only_first)) * 0.02).cumsum()
    low, high = np.interp([0.05, 0.95], chances, values + 0.01)
    drawn = model.sample(4000)[0].data_matrix[:, 0, 0]
    assert np.mean((low < drawn) & (drawn < high)) == pytest.approx(0.9, abs=0.02)


def test_a_gain_about_zero_adds_no_level():
    rng, shape = np.random.default_rng(0), np.repeat([0.0, 10, 4], 15)
    X = rng.normal(1, 0.1, (60, 1)) * shape + rng.normal(0, 0.05, (60, 45))
    model = MixRHLP(1, timing="common", random_state=0).fit(X)
    assert "level" not in model.noise_
    assert model.variation_["size"]["gain"] == pytest.approx(0.1, rel=0.2)
    for spreads in (
        model.std_curves_.data_matrix[0],
        model.sample(500)[0].data_matrix.std(0),
    ):
        assert_allclose(spreads[[7, 22, 37], 0], X.std(axis=0)[[7, 22, 37]], rtol=0.25)


def test_the_posterior_of_a_gradual_change_heeds_the_value():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 50)
    X = 2 + np.tanh(15 * (t - 0.5)) + rng.normal(0, 0.3, (40, 1))
    model = MixRHLP(1, 2, random_state=0).fit(X + rng.normal(0, 0.3, X.shape))
    early, late = model.regime_posterior(1 + 2.0 * (t > [[0.4], [0.6]])).values[
        :, 1, 24
    ]
    assert early > 0.5 > late


def test_each_component_has_its_own_phases_and_end():
    quick = LENGTHS[20:] * [1, 0, 1, 0, 1] // 2
    X = TRAIN[:20] + washes(quick, watts=WATTS[::-1])
    model = MixRHLP(complete=True, random_state=0).fit(X)
    order = model.labels_[[0, -1]]
    assert_array_equal(model.labels_, order.repeat(20))
    medians = model.durations_.set_index("component")["median"]
    assert_allclose(medians[order[0]], np.median(seen(LENGTHS[:20]), axis=0), atol=0.6)
    assert_allclose(medians[order[1]], np.median(seen(quick), axis=0)[::2], atol=0.6)
    posterior = model.regime_posterior(X[19:21]).sum("time")
    assert_allclose(posterior, [LENGTHS[19], [*quick[0, ::2], 0, 0]], atol=0.01)
    drawn, components = model.sample(200)
    lengths = pd.Series(np.isfinite(drawn.data_matrix).sum(axis=(1, 2)))
    expected = [np.median(own.sum(axis=1)) for own in (LENGTHS[:20], quick)]
    assert_allclose(lengths.groupby(components).median()[order], expected, atol=2)


def test_a_timetable_gives_only_its_last_phase_a_spread():
    lengths = np.column_stack([np.tile(MINUTES[:4], (40, 1)), LENGTHS[:, 4]])
    model = MixRHLP(1, timing="common", complete=True).fit(washes(lengths))
    expected = seen([MINUTES]).T + np.outer([0, 0, 0, 0, 1.5], [0, -1.645, 1.645])
    assert_allclose(model.durations_[POINTS], expected, atol=1)
    table = model.segments(washes([MINUTES, [8, 16, 24, 12, 30], [8, 16, 9, 0, 0]]))
    assert_array_equal(column(table, "duration_score")[:2, :4], 0)
    assert abs(table["duration_score"][4]) < 1 < 5 < table["duration_score"][9]
    assert table["status"].tolist() == ["whole"] * 12 + ["cut"] * 3


def test_labels_that_differ_only_in_length():
    y = np.arange(60) % 2
    lengths = minutes(60, spread=0.08) * [0, 1, 1, 0, 0] + np.outer(y, [0, 0, 15, 0, 0])
    X = washes(lengths)
    clf = MixRHLPClassifier(complete=True, random_state=0).fit(X[:30], y[:30])
    assert clf.score(X[30:], y[30:]) == 1
    inertia = intra_class_inertia(clf, X[30:], y[30:])
    assert inertia == pytest.approx(lengths[30:].sum() * NOISE**2, rel=0.1)


def test_a_label_that_never_has_a_phase():
    y = np.repeat(["full", "quick"], 20)
    lengths = np.where((y == "quick")[:, None] & (np.arange(5) == 2), 0, LENGTHS)
    clf = MixRHLPClassifier(1, complete=True, random_state=0)
    clf.fit(washes(lengths), y, phase_starts=starts(lengths))
    durations, summary = (
        table.set_index(["label", "phase"]) for table in (clf.durations_, clf.summary())
    )
    assert durations.index[durations["skipped"] > 0].tolist() == [("quick", "wash")]
    assert durations.loc["quick", "wash"][POINTS].isna().all()
    assert summary.loc["quick", "wash"][["start", "end", "level"]].isna().all()
    table = clf.segments(washes([MINUTES, MINUTES * [1, 1, 0, 1, 1]], 2))
    assert table["label"].tolist() == ["full"] * 5 + ["quick"] * 5
    assert table["status"].tolist() == ["whole"] * 7 + ["skipped"] + ["whole"] * 2
    assert (table["duration_score"].abs() < 1).all()


def test_registration_of_complete_cycles():
    registration = RHLPRegistration(complete=True, random_state=0).fit(TRAIN)
    X = [*NEW, *washes([MINUTES * [1, 3, 1, 1, 1]])]
    aligned, template = registration.transform(X), registration.template_
    errors = (aligned.data_matrix - template.data_matrix)[..., 0]
    assert np.isfinite(errors).all()
    assert np.quantile(np.abs(errors), 0.9) < 2 * NOISE
    assert_allclose(template.data_matrix[0, -1], WATTS[-1], atol=NOISE)
    back = registration.inverse_transform(aligned).data_matrix[0, : len(X[0]), 0]
    assert np.median(np.abs(back - X[0])) < NOISE
