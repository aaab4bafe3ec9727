"""The monitor, on generated cycles whose faults are known."""

from dataclasses import replace
from functools import cache

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from faults import DURATIONS, LONGEST, NOISE, Fault, cycles, everywhere, is_named
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import binom

from skfda_mixrhlp import RHLPMonitor, from_dataframe, phase_starts
from skfda_mixrhlp._engine.monitoring import cross_fitting

pytestmark = pytest.mark.filterwarnings("ignore:The search for")


def timed(values):
    times = {"time": np.arange(values.shape[1])}
    return xr.DataArray(values, times, ("curve", "time", "channel"))


def fit(values, rate=0.01, **settings):
    return RHLPMonitor(rate, random_state=0, **settings).fit(timed(values))


@cache
def fitted():
    return fit(cycles(200, 0)[0])


def first_findings(monitor, values):
    return monitor.explain(timed(values)).groupby("curve").head(1)


def test_the_rate_holds_for_whole_cycles_and_while_watching():
    X = timed(cycles(600, 1)[0])
    # The rate is an average over training sets, whose chance is most of that here.
    monitors = [fitted(), *(fit(cycles(200, seed)[0]) for seed in (2, 3))]
    whole = [monitor.p_values(X) for monitor in monitors]
    watched = [monitor.watch(X).min("time") for monitor in monitors]
    for p_values in np.array(whole), np.array(watched):
        for rate in 0.01, 0.05, 0.5:
            low, high = binom.ppf([0.005, 0.995], 450, rate) / 450
            assert low <= (p_values <= rate).mean() <= high


def test_the_rate_holds_though_refitting_moves_the_template(monkeypatch):
    def shifted(mixture, block, folds, refits=cross_fitting._refits):
        moved = replace(
            mixture,
            coefficients=mixture.coefficients
            + [NOISE, 0, 0, 0][: mixture.coefficients.shape[3]],
        )
        return [moved for _ in refits(mixture, block, folds)]

    monkeypatch.setattr(cross_fitting, "_refits", shifted)
    monitor = fit(cycles(60, 0)[0], 0.05)
    assert (monitor.predict(timed(cycles(60, 1)[0])) == -1).mean() < 0.15


def test_the_detectors_methods_agree():
    monitor, X = fitted(), timed(cycles(everywhere("level", 1.7, 4), 2)[0])
    is_alarm = monitor.predict(X) == -1
    assert 0 < is_alarm.mean() < 1
    assert_array_equal(is_alarm, monitor.p_values(X) <= 0.01)
    assert_array_equal(is_alarm, monitor.score_samples(X) < monitor.offset_)


@pytest.mark.parametrize(
    ("aspect", "size"), [("duration", 1.8), ("level", 4), ("texture", 3.5)]
)
def test_a_plain_fault_is_caught_in_time_and_named(aspect, size):
    faults = everywhere(aspect, size, 3)
    values, edges = cycles(faults, 3)
    assert (fitted().predict(timed(values)) == -1).mean() >= 0.95
    rows = first_findings(fitted(), values).itertuples()
    assert np.mean(list(map(is_named, rows, faults, edges))) >= 0.85
    ends = [own[fault.phase + 1] for own, fault in zip(edges, faults, strict=True)]
    assert (fitted().first_alarm(timed(values)) < ends).mean() >= 0.85


def test_findings_can_be_checked_against_the_readings():
    faults = [
        Fault("duration", 3, 0, 2),
        Fault("level", 2, 0, 5),
        Fault("texture", 3, 1, 5),
    ]
    values, edges = cycles(faults, 4)
    long, high, rough = first_findings(fitted(), values).itertuples()
    assert_allclose([long.usual, long.found], [36, 72], atol=1)
    assert_allclose([long.start, long.end], edges[0, 3:5] - 0.5, atol=0.1)
    assert high.found == pytest.approx(values[1, slice(*edges[1, 2:4]), 0].mean())
    assert high.usual == pytest.approx(8, abs=0.05)
    steps = np.abs(
        np.diff(values[2, int(np.ceil(rough.start)) : int(rough.end) + 1, 1])
    )
    assert rough.found == pytest.approx(steps.mean(), rel=0.15)
    assert rough.usual == pytest.approx(2 * NOISE / np.pi**0.5, rel=0.1)


def test_the_findings_make_up_the_score_and_come_oddest_first():
    by_curve = fitted().explain(timed(cycles(5, 5)[0])).groupby("curve")
    assert_allclose(by_curve["share"].sum(), 1, atol=0.01)
    assert by_curve["p_value"].is_monotonic_increasing.all()


def test_scores_keep_their_order_far_beyond_the_training_cycles():
    sizes = [10, 1e2, 1e3, 1e6, 1e12]
    values = np.concatenate([cycles([Fault("level", 2, 1, s)], 6)[0] for s in sizes])
    assert (np.diff(fitted().score_samples(timed(values))) < 0).all()


def test_watching_uses_no_later_reading_and_never_rises():
    values = cycles([Fault("level", 2, 0, 3), None], 7)[0]
    values[:, 20:25] = values[:, 40:44, 1] = np.nan
    whole = fitted().watch(timed(values))
    assert not (whole.diff("time") > 0).any()
    for stop in 1, 30, 60:
        assert_allclose(fitted().watch(timed(values[:, :stop])), whole[:, :stop], 1e-9)
    first = (whole[0] <= 0.01).idxmax("time")
    assert_array_equal(fitted().first_alarm(timed(values)), [first, np.nan])


def test_an_early_stop_is_a_finding_only_if_cycles_are_complete():
    values, edges = cycles(10, 8)
    for own, stop in zip(values, edges[:, 3] - 5, strict=True):
        own[stop:] = np.nan
    assert (fitted().predict(timed(values)) == -1).all()
    assert set(first_findings(fitted(), values)["aspect"]) == {"duration"}
    assert fitted().first_alarm(timed(values)).notnull().sum() <= 1
    open_ended = fit(cycles(100, 0)[0], complete=False)
    assert (open_ended.predict(timed(values)) == -1).sum() <= 1


def test_a_skipped_phase_is_a_finding():
    values, edges = cycles([Fault("duration", 2, 0, 0)], 8)
    (row,) = first_findings(fitted(), values).itertuples()
    assert (row.detail, row.regime, row.found) == ("phase skipped", 2, 0)
    assert row.usual == pytest.approx(DURATIONS[2], abs=1)
    assert fitted().predict(timed(values)) == -1
    assert 0 <= fitted().first_alarm(timed(values)) - edges[0, 2] <= 3


def test_gaps_raise_no_alarm():
    values = cycles(40, 9)[0]
    values[:20, 52:62] = np.nan
    values[20:, 1:100][np.random.default_rng(0).random((20, 99, 2)) < 0.2] = np.nan
    assert (fitted().predict(timed(values)) == -1).sum() <= 2
    assert fitted().first_alarm(timed(values)).notnull().sum() <= 2


@pytest.mark.parametrize(
    ("value", "detail"),
    [(6.0, "stuck"), (np.nan, "without a reading"), (-9999, "fill value")],
)
@pytest.mark.filterwarnings("ignore:X holds the value -9999")
def test_a_sensors_fault_is_named(value, detail):
    values, edges = cycles(1, 10)
    values[0, 50 : edges[0, -1], 1] = value
    (row,) = first_findings(fitted(), values).itertuples()
    assert detail in row.detail
    assert (row.channel, row.start) == (1, pytest.approx(50, abs=1))
    assert fitted().predict(timed(values)) == -1
    assert fitted().first_alarm(timed(values)) >= 50


def test_one_fill_value_is_named_in_training_and_later():
    values = cycles(40, 0)[0]
    values[3, 30, 0] = 9999
    with pytest.warns(UserWarning, match="9999, which looks like a fill value"):
        monitor = fit(values, 0.05)
    assert monitor.n_set_aside_ == 1
    with pytest.warns(UserWarning, match="fill value"):
        assert monitor.predict(timed(values[3:4])) == -1


def test_a_constant_channel_that_moves_is_a_finding():
    values = np.dstack([cycles(41, 0)[0]] * 2)[..., :3]
    values[..., 2] = 0 * values[..., 2] + 230
    values[40, 60:70, 2] = 231
    monitor = fit(values[:40], 0.05)
    (row,) = first_findings(monitor, values[40:]).itertuples()
    assert (row.channel, row.start, row.end) == (
        2,
        pytest.approx(60),
        pytest.approx(69),
    )
    assert (row.usual, row.found) == (230, 231)
    assert monitor.first_alarm(timed(values[40:])) <= 60


def test_a_broken_relation_is_a_finding():
    rng, values = np.random.default_rng(0), cycles(120, 11)[0]
    loads = rng.normal(0, 0.5, (120, 1, 1)) * np.ones(2)
    loads[100:] = [0.6, -0.6]  # each is ordinary
    monitor = fit((values + loads)[:100])
    assert (monitor.predict(timed((values + loads)[100:])) == -1).all()
    details = first_findings(monitor, (values + loads)[100:])["detail"]
    assert (details == "mean, given the other channels").mean() >= 0.85


def test_a_few_faults_in_training_do_not_blind_it():
    fault = Fault("level", 2, 0, 6)
    monitor = fit(cycles([fault] * 4 + [None] * 126, 12)[0])
    assert monitor.n_set_aside_ == 4
    X = timed(cycles([fault] * 20, 13)[0])
    assert (monitor.predict(X) == -1).all()
    assert monitor.first_alarm(X).notnull().all()


def test_bad_readings_in_good_cycles_do_not_blind_it():
    values = cycles([None] * 100 + everywhere("level", 6), 0)[0]
    values += 20 * (np.random.default_rng(0).random(values.shape) < 0.003)
    assert (fit(values[:100], 0.05).predict(timed(values[100:])) == -1).mean() >= 0.9


def test_each_recipe_is_usual():
    def two_recipes(faults, seed):
        values = cycles(faults, seed)[0]
        values[::2] = values[::2, :, ::-1]
        return values

    monitor = fit(two_recipes(100, 0))
    assert monitor.model_.n_components_ == 2
    assert (monitor.predict(timed(two_recipes(40, 1))) == -1).sum() <= 2
    faulty = timed(two_recipes(everywhere("level", 5, 2), 2))
    assert (monitor.predict(faulty) == -1).all()
    assert monitor.first_alarm(faulty).notnull().all()


def test_few_cycles_warn_and_a_gross_fault_still_raises_an_alarm():
    with pytest.warns(UserWarning, match="10 distinct cycles are too few.*needs 99"):
        monitor = fit(cycles(10, 0)[0])
    X = timed(
        cycles([Fault("level", 2, 0, 50), Fault("duration", 1, 0, 4), None], 1)[0]
    )
    assert_array_equal(monitor.predict(X), [-1, -1, 1])
    assert_array_equal(monitor.first_alarm(X).notnull(), [True, True, False])
    with pytest.raises(ValueError, match="needs 4 to learn"):
        fit(cycles(3, 0)[0].repeat(50, axis=0))


@pytest.mark.parametrize("rate", [0, 1, 5, np.nan, "0.01", None])
def test_a_wrong_rate_is_refused(rate):
    with pytest.raises(ValueError, match="false_alarm_rate must be a share"):
        fit(cycles(5, 0)[0], rate)


def test_a_plants_log_gives_its_own_names_and_times():
    values, edges = cycles([None] * 40 + [Fault("duration", 1, 0, 2)], 14)
    steps = np.array(["fill", "heat", "hold", "cool", "drain"])
    log = pd.concat(
        pd.DataFrame(own[: ends[-1]], columns=["bar", "amps"]).assign(
            batch=f"B{i}",
            stamp=pd.date_range(f"{2000 + i}-01-01", periods=ends[-1], freq="min"),
            step=steps.repeat(np.diff(ends)),
        )
        for i, (own, ends) in enumerate(zip(values, edges, strict=True))
    )
    rows = {"curve": "batch", "time": "stamp", "origin": "curve"}
    good, odd = log[log["batch"] != "B40"], log[log["batch"] == "B40"]
    monitor = RHLPMonitor(0.05, random_state=0).fit(
        from_dataframe(good, values=["bar", "amps"], **rows),
        phase_starts=phase_starts(good, phase="step", **rows),
    )
    X, minute = (
        from_dataframe(odd, values=["bar", "amps"], **rows),
        pd.Timedelta("1min"),
    )
    table = monitor.explain(X)
    assert table.loc[0, ["curve", "aspect", "phase"]].tolist() == [
        "B40",
        "duration",
        "heat",
    ]
    found = [table.loc[0, name] / minute for name in ("start", "usual", "found")]
    assert_allclose(found, [edges[-1, 1], DURATIONS[1], 60], atol=1.5)
    assert set(table["channel"].dropna()) == {"bar", "amps"}
    assert (
        30 < monitor.first_alarm(X).sel(curve="B40").values / minute - edges[-1, 1] < 60
    )


def test_dask_gives_the_same_chunk_by_chunk():
    values = cycles([None] * 6 + everywhere("level", 4), 15)[0]
    X, lazy = timed(values), timed(da.from_array(values, (5, LONGEST, 2)))
    assert isinstance(fitted().watch(lazy).data, da.Array)
    for method in "score_samples", "watch", "first_alarm":
        assert_allclose(*map(getattr(fitted(), method), (X, lazy)), 1e-7)
    pd.testing.assert_frame_equal(*map(fitted().explain, (X, lazy)))
