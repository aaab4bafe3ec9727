"""A monitor's training cycles as recorded: faults, conditions, steps and loggers."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge
from sklearn.model_selection import LeaveOneOut, cross_val_predict

from skfda_mixrhlp import RHLPMonitor, load_model, save_model
from skfda_mixrhlp._engine.monitoring import conditions as regression

pytestmark = pytest.mark.filterwarnings("ignore:The search for")


def cycle(rng, heat=80, n_phases=4, step=1.0):
    ends = np.cumsum([15, 30, 20, 15] * rng.normal(1, 0.06, 4))[:n_phases]
    times = np.arange(0, ends[-1], step)
    levels = np.array([20, heat, 50, 10])[np.searchsorted(ends, times)]
    return pd.Series(rng.normal(levels, 1), times)


def batch(count, seed, **settings):
    rng = np.random.default_rng(seed)
    return [cycle(rng, **settings) for _ in range(count)]


def fit(X, rate=0.02, contamination="auto", **keywords):
    monitor = RHLPMonitor(rate, contamination=contamination, random_state=0)
    return monitor.fit(X, **keywords)


@cache
def plain():
    return fit(batch(80, 0))


def test_a_common_fault_is_warned_of_or_set_aside():
    X = batch(64, 0) + batch(16, 1, n_phases=2)
    with pytest.warns(UserWarning, match="20% of the cycles.*contamination=0.3"):
        fit(X)
    monitor = fit(X, contamination=0.3)
    assert monitor.set_aside_[64:].all()
    assert monitor.set_aside_[:64].sum() <= 1
    assert (monitor.predict(batch(10, 2, n_phases=2)) == -1).all()
    assert (monitor.predict(batch(40, 3)) == -1).sum() <= 2


def test_the_long_tail_of_one_kind_is_not_taken_for_a_fault():
    rng = np.random.default_rng(0)
    heats = 80 + rng.gamma(2, 3, 100)
    X = [rng.normal(np.repeat([20, heat, 50], [15, 30, 15]), 1) for heat in heats]
    assert fit(X, contamination=0.3).n_set_aside_ <= 5


def test_a_few_faint_faults_are_set_aside_unless_none_is_allowed():
    X = batch(97, 0) + batch(3, 1, heat=82)
    assert (fit(X, 0.01).predict(batch(20, 2, heat=82)) == -1).mean() >= 0.8
    assert fit(X, contamination=0).n_set_aside_ == 0


@pytest.mark.parametrize("share", [0.5, -0.1, "some", None])
def test_a_wrong_contamination_is_refused(share):
    with pytest.raises(ValueError, match='contamination must be "auto" or a share'):
        fit(batch(5, 0), contamination=share)


def test_uneven_weights_count_as_fewer_cycles():
    with pytest.warns(UserWarning, match="worth 19, are too few"):
        fit(batch(60, 0), sample_weight=0.9 ** np.arange(60))


@pytest.mark.parametrize("step", [0.3, 0.9, 2])
def test_another_sampling_rate_neither_raises_nor_hides_alarms(step):
    assert (plain().predict(batch(30, 1, step=step)) == -1).sum() <= 2
    assert plain().first_alarm(batch(30, 1, step=step)).notnull().sum() <= 3
    assert (plain().predict(batch(10, 2, step=step, heat=86)) == -1).all()


@pytest.mark.parametrize("name", ["battery", "hydraulic"])
def test_lost_readings_of_real_cycles_raise_no_alarm(name, shared_file):
    data = np.load(shared_file(f"data/cycles/{name}.npz"))
    X = data["X"][np.random.default_rng(0).permutation(len(data["X"]))[:70]]
    monitor, places = fit(X[:50], 0.05), np.arange(X.shape[1])
    good = X[50:][monitor.predict(X[50:]) == 1]
    shares = places / (np.isfinite(good[..., 0]).sum(axis=1, keepdims=True) - 1)
    for is_lost in (places % 2 == 1) & (shares < 1), np.abs(shares - 0.4) < 0.1:
        thinned = np.where(is_lost[..., None], np.nan, good)
        assert (monitor.predict(thinned) == -1).mean() <= 0.15


def test_a_slower_logger_hides_no_gross_noise():
    rng, X = np.random.default_rng(0), batch(10, 3, step=2)
    for series in X:
        series.loc[20:40] += rng.normal(0, 15, len(series.loc[20:40]))
    assert (plain().predict(X) == -1).all()


def test_repeated_rows_change_no_score():
    X = batch(5, 1)
    twice = [pd.concat([series, series]).sort_index() for series in X]
    assert_allclose(plain().score_samples(twice), plain().score_samples(X), 1e-6)


def test_a_long_gap_raises_no_alarm_and_lost_readings_hide_no_spike():
    gappy = [series.drop(series.index[20:55]) for series in batch(20, 1)]
    assert plain().first_alarm(gappy).notnull().sum() <= 2
    spiked = [series.drop([52, 56, 59]) for series in batch(5, 2)]
    for series in spiked:
        series[54] += 25
    assert plain().reasons(spiked).str.contains("rose to 7.* at 54").all()


def set_points(count, seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {"heat": rng.uniform(70, 90, count), "line": rng.choice(["A", "B"], count)}
    )
    return [cycle(rng, heat) + 5 * (line == "B") for heat, line in table.values], table


@cache
def conditioned():
    X, table = set_points(100, 0)
    return fit(X, conditions=table)


def test_what_is_usual_depends_on_the_conditions(tmp_path):
    X, table = set_points(40, 1)
    save_model(conditioned(), tmp_path / "monitor.nc")
    monitor = load_model(tmp_path / "monitor.nc")
    assert (monitor.predict(X, conditions=table) == -1).sum() <= 2
    assert monitor.first_alarm(X, conditions=table).notnull().sum() <= 3
    other_line = table.assign(line=table["line"].map({"A": "B", "B": "A"}))
    assert (monitor.predict(X, conditions=other_line) == -1).all()
    hotter = table.assign(heat=np.where(table["heat"] < 80, 89, 71))
    first = monitor.explain(X, conditions=hotter).groupby("curve").head(1)
    expected = hotter["heat"] + 5 * (hotter["line"] == "B")
    usual, found = (first[name].to_numpy() - expected for name in ("usual", "found"))
    assert np.median(np.abs(usual / found)) < 0.25
    assert monitor.update(X, conditions=table)["alarm"].sum() <= 3


def test_a_cycle_is_compared_with_the_recipe_that_it_was_set_to():
    rng, heats = np.random.default_rng(0), {"eco": 78, "hot": 90}
    table = pd.DataFrame({"recipe": np.resize(list(heats), 70)})
    X = [cycle(rng, heats[recipe]) for recipe in table["recipe"]]
    monitor = fit(X[:60], 0.05, conditions=table[:60])
    assert monitor.model_.n_components_ == 2
    swapped = table[1:11].reset_index(drop=True)
    first = monitor.explain(X[60:], conditions=swapped).groupby("curve").head(1)
    assert (first[["aspect", "regime"]] == ["level", 1]).all(axis=None)
    assert_allclose(first[["found", "usual"]], [[78, 90], [90, 78]] * 5, atol=1)
    assert monitor.first_alarm(X[60:], conditions=swapped).notnull().all()


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda table: None, "fitted with the conditions 'heat', 'line'"),
        (lambda table: table[["line"]], "no column 'heat'"),
        (lambda table: table.assign(line="C"), "'line' is 'C' for curve 0"),
        (lambda table: table.assign(heat=np.nan), "'heat' is missing for 2"),
        (lambda table: table.assign(heat="80"), "'heat' held numbers"),
        (lambda table: table.values[:1], "has 1 rows, but X has 2"),
    ],
)
def test_wrong_conditions_are_named(change, complaint):
    X, table = set_points(2, 1)
    with pytest.raises(ValueError, match=complaint):
        conditioned().predict(X, conditions=change(table))


def test_a_far_condition_or_one_that_was_not_fitted_is_named():
    X, table = set_points(2, 1)
    with pytest.warns(UserWarning, match="'heat' is 176 for curve 0"):
        conditioned().predict(X, conditions=table.assign(heat=176))
    with pytest.raises(ValueError, match="fitted without conditions"):
        plain().predict(X, conditions=table)


def test_the_effects_are_scikit_learns_held_out_ridge(monkeypatch):
    rng = np.random.default_rng(0)
    covariates, values = rng.normal(size=(12, 3)), rng.normal(size=(12, 2))
    monkeypatch.setattr(regression, "_PENALTIES", np.array([0.25]))
    everyone = np.ones(12, bool), np.full(2, -1), np.zeros(12, int)
    _, effects = regression.fit_effects(covariates, values, *everyone)
    expected = cross_val_predict(Ridge(3.0), covariates, values, cv=LeaveOneOut())
    assert_allclose(effects, expected - values.mean(axis=0))


def test_a_logged_step_that_no_signal_shows_is_not_guessed():
    rng = np.random.default_rng(0)
    lengths = np.c_[np.full(61, 15), rng.integers(18, 23, (61, 2)), np.full(61, 15)]
    lengths[-1, 1:3] = 35, 5
    X = [pd.Series(rng.normal(np.repeat([20, 80, 80, 40], row))) for row in lengths]
    starts = pd.DataFrame(lengths.cumsum(axis=1) - lengths, columns=list("abcd"))
    monitor = fit(X[:40], 0.05, phase_starts=starts[:40])
    later = starts[40:].reset_index(drop=True)
    table = monitor.measures(X[40:], phase_starts=later)
    assert_allclose(table["b duration"], lengths[40:, 1])
    is_alarm = monitor.predict(X[40:], phase_starts=later) == -1
    assert is_alarm[-1]
    assert is_alarm.sum() <= 4
    assert monitor.predict(X[-1:]) == 1
    assert monitor.first_alarm(X[40:], phase_starts=later)[-1].notnull()
    with pytest.raises(ValueError, match="found its phases itself"):
        plain().predict(X[40:], phase_starts=later)
